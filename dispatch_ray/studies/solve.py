"""`solve`: search, check, bound and record."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from dispatch_ray.core.algorithm import UNDEFINED_COUNT
from dispatch_ray.core.choices import DEFAULT_STORE, Emigration, Replacement, Topology
from dispatch_ray.core.deadline import Deadline, running_until
from dispatch_ray.core.findings import CheckResult, Proof
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.islands.records import RunResult
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.store.folders import Writers
from dispatch_ray.studies import curve_files, time_shares
from dispatch_ray.studies.baseline import baseline_to_json, choose_baseline
from dispatch_ray.studies.commands import (
    AlgorithmSource,
    CaseSource,
    ColumnMeanings,
    Count,
    FilePath,
    TableSource,
    command,
)
from dispatch_ray.studies.curve_files import CURVES, IMPROVEMENTS, RunGroup
from dispatch_ray.studies.execution import with_default_backend
from dispatch_ray.studies.job import Job, task_for
from dispatch_ray.studies.options import Backend, ExecutionOptions, RunOptions, StorageOptions
from dispatch_ray.studies.result_warnings import result_warnings
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.solve_figures import figures
from dispatch_ray.studies.solve_view import view
from dispatch_ray.studies.summary import (
    checked_answer,
    gap_is_closed,
    progress_text,
    ranking_key,
    summarise_result,
)
from dispatch_ray.studies.views import solution_writer

__all__ = ["compute", "figures", "solve", "view"]


@command
def solve(
    case: CaseSource,
    *,
    family: str | None = None,
    demand: float | TableSource | None = None,
    reserve: float | None = None,
    valve_points: bool | None = None,
    lossless: bool | None = None,
    losses: TableSource | None = None,
    zones: TableSource | None = None,
    dimension: Count | None = None,
    variant: Mapping[str, Any] | None = None,
    columns: ColumnMeanings | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    algorithm: AlgorithmSource | None = None,
    sources: Mapping[str, str] | None = None,
    set: Mapping[str, Any] | None = None,
    population: Count | None = None,
    settings: FilePath | None = None,
    generations: Count | None = None,
    evaluations: Count | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    stagnation: Count | None = None,
    islands: Count | None = None,
    topology: Topology | None = None,
    migrate_every: Count | None = None,
    migrants: Count | None = None,
    emigrate: Emigration | None = None,
    replace: Replacement | None = None,
    migration_delay: Count | None = None,
    prove: bool = True,
    runs: Count = 1,
    seed: int = 0,
    backend: Backend | None = None,
    workers: Count | None = None,
    address: str | None = None,
    wait_limit: float | None = None,
    track: bool = True,
    store: FilePath | Literal[False] = DEFAULT_STORE,
) -> Result:
    """Search a case, check the answer, bound its distance from the optimum, and record the job.

    Without `algorithm`, the answer is the better of the search's and the proof's, and `found_by`
    says which. With it, the answer is that algorithm's.

    Parameters
    ----------
    case
        A built-in name, a path, a `Case`, a table as Python data, a `Model`, a `BilevelModel` or a
        `ConvexFunction`. `file.py:name` names an object in a file.
    {options}

    Returns
    -------
    Result
        The answer with its `status`, `objective` and `bound`, and a row in `runs` for each run.

    Raises
    ------
    InputError
        If the case or an option is wrong. Finding no feasible answer is a status, not an error.

    Examples
    --------
    >>> result = solve("sinha13", demand=2520, store=False)
    >>> print(result.status, f"{result.objective:.2f}", result.objective_unit)
    optimal 24169.92 $/h
    """
    keywords = dict(locals())
    problem = problem_of(case, CaseOptions.from_keywords(keywords))
    given = SearchOptions.gather(SearchOptions.given_in(keywords))
    problem = given.with_all_objectives(problem)
    with running_until(Deadline(time_shares.for_proof(problem, given.time_limit))) as preparing:
        search = given.resolve(problem)
    given.warn_of_unused(problem)
    request = {
        "search": search.model_dump(),
        "may_answer_by_proof": given.algorithm is None,
        "seconds_spent": preparing.elapsed,
        **RunOptions.from_keywords(keywords).model_dump(),
    }
    execution = with_default_backend(ExecutionOptions.from_keywords(keywords), search.islands != 1)
    storage = StorageOptions.from_keywords(keywords)
    return Job.start("solve", problem.metadata.name, [problem], request, storage, execution)


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    problem, settings = job.problems[0], SearchOptions.parse(job.request["search"])
    seeds = range(job.request["seed"], job.request["seed"] + job.request["runs"])
    plan, spent = settings.plan(problem), job.request.get("seconds_spent", 0.0)
    job.proof_limit = time_shares.for_proof(problem, settings.time_limit, spent)

    def progress(done: float, best: float) -> None:
        job.observer.progress(done / len(seeds), progress_text(problem, best, job.proof(0)))

    with job.scheduler([(0, plan, len(seeds))]) as scheduler:
        plan = job.with_known_optimum(0, plan)
        spent += job.seconds_before_search
        check_ends = Deadline()
        if len(seeds) == 1 and settings.time_limit:
            searching, checking = time_shares.for_single_run(problem, settings.time_limit, spent)
            budget = dataclasses.replace(plan.budget, time_limit=searching)
            plan = dataclasses.replace(plan, budget=budget)
            check_ends = Deadline(checking)
        job.observer.stage("Searching")
        run_results = scheduler.run([task_for(0, "run", plan, seed) for seed in seeds], progress)
    if plan.migrates and all(r.stopped_by != "target" and not r.migrations for r in run_results):
        first = plan.archipelago.migrate_every * (1 + settings.migration_delay)
        job.observer.note(
            f"The search ended before its first migration, at generation {first}."
            " Lower --migrate-every so that the islands exchange migrants."
        )

    warn_of_undefined(job, problem, run_results)
    job.tighten_bound(0, run_results)
    with running_until(check_ends):
        check_results = [check_run(problem, run_result) for run_result in run_results]
    best = min(range(len(seeds)), key=lambda i: ranking_key(problem, check_results[i]))
    check_result, proof = check_results[best], job.proof(0)
    answer = run_results[best].answer if check_result else None
    baseline = choose_baseline(
        problem, proof, (each.objective for each in check_results if each and each.feasible)
    )
    rows = {
        seed: run_result.improvements for seed, run_result in zip(seeds, run_results, strict=True)
    }
    group = RunGroup(problem.sense, baseline.objective, rows)
    if (note := group.rate_note()) and check_result and check_result.feasible:
        job.observer.note(note)
    proof_check, found_by = checked_answer(problem, proof), "search" if check_result else None
    # A job of the first release lacks the key, and ends with its search's answer as it would have.
    if (
        proof
        and job.request.get("may_answer_by_proof")
        and _proof_is_better(problem, proof, proof_check, check_result)
    ):
        answer, check_result, found_by = proof.answer, proof_check, "proof"

    result = summarise_result(problem, answer, check_result, proof)
    result["check_cut_short"] = bool(check_result and check_result.cut_short)
    if result["proof"]:
        other = proof.answer if proof and proof_check else None
        result["proof"]["solution"] = None if other is None else problem.describe(other)
    for warning in result_warnings(problem, result, run_results, check_results):
        job.observer.warn(warning)
        result["notes"].append(warning)
    result |= {
        "found_by": found_by,
        "algorithm": settings.algorithm,
        "told_the_optimum": plan.needs_optimum,
        "settings": job.request["search"],
        "acr_baseline": baseline_to_json(baseline) | {"note": note},
        "runs": [
            run_row(seed, run_result, own)
            | {"solution": own and problem.describe(run_result.answer)}
            for seed, run_result, own in zip(seeds, run_results, check_results, strict=True)
        ],
        "evaluations": sum(run_result.evaluations for run_result in run_results),
        "figures": run_results[best].statistics,
        "traces": {name: trace.tolist() for name, trace in run_results[best].traces.items()},
        "seconds": spent + job.checkpoints.seconds,
        "backend": job.execution.backend,
        "workers": job.workers,
    }
    return result, {**solution_writer(problem, answer), **curve_writers([group])}


def check_run(problem: Problem, run_result: RunResult) -> CheckResult | None:
    is_empty = run_result.stopped_by == "time_limit" and not run_result.has_answer
    return None if is_empty else problem.check(run_result.answer)


def _proof_is_better(
    problem: Problem,
    proof: Proof,
    proof_check: CheckResult | None,
    search_check: CheckResult | None,
) -> bool:
    """Say whether the proof's answer is better than the search's, by more than rounding."""
    if proof_check is None or search_check is None or not search_check.feasible:
        return proof_check is not None
    gain = problem.sense * (search_check.objective - proof_check.objective)
    closes_gap = gap_is_closed(proof_check.objective, proof) and not gap_is_closed(
        search_check.objective, proof
    )
    return gain > max(1e-6, 1e-12 * abs(proof_check.objective)) or (gain > 0 and closes_gap)


def warn_of_undefined(job: Job, problem: Problem, run_results: Sequence[RunResult]) -> None:
    if undefined := sum(
        run_result.statistics.get(UNDEFINED_COUNT, 0) for run_result in run_results
    ):
        job.observer.warn(
            f"{problem.metadata.name} gave NaN or an infinite objective for {undefined:,} of"
            f" {sum(run_result.evaluations for run_result in run_results):,} candidates."
            " They were ranked behind all others."
        )


def curve_writers(groups: list[RunGroup]) -> Writers:
    return {
        IMPROVEMENTS: partial(curve_files.write_improvements, groups=groups),
        CURVES: partial(curve_files.write_curves, groups=groups),
    }


def run_row(seed: int, run_result: RunResult, check_result: CheckResult | None) -> dict[str, Any]:
    return {
        "seed": seed,
        "objective": check_result and check_result.objective,
        "feasible": bool(check_result and check_result.feasible),
        "violation": check_result and check_result.violation,
        "evaluations": run_result.evaluations,
        "generations": run_result.generations,
        "migrations": run_result.migrations,
        "seconds": run_result.seconds,
        "stopped_by": run_result.stopped_by,
        **(check_result.details if check_result else {}),
        **run_result.statistics,
    }
