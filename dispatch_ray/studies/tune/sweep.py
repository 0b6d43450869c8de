"""Carries out a sweep, and tests its winner against the defaults on fresh seeds."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from shlex import quote
from typing import TYPE_CHECKING, Any, Literal

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.choices import DEFAULT_STORE, Emigration, Replacement, Topology
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.formats import number
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.plan import Plan
from dispatch_ray.core.result import Result
from dispatch_ray.islands.records import RunResult
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.store.folders import Writers
from dispatch_ray.store.tables import to_columns, to_csv, write_parquet
from dispatch_ray.studies.baseline import baseline_to_json, beats, choose_baseline
from dispatch_ray.studies.commands import (
    AlgorithmSource,
    CaseSource,
    ColumnMeanings,
    Count,
    FilePath,
    TableSource,
    command,
)
from dispatch_ray.studies.execution import with_default_backend
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.options import (
    NOT_FOR_SWEEPS,
    Backend,
    ExecutionOptions,
    StorageOptions,
    SweepObjective,
    SweepOptions,
)
from dispatch_ray.studies.reuse import reuse_request
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.tune.measures import (
    Measure,
    fix_baselines,
    needs_baseline,
)
from dispatch_ray.studies.tune.records import run_writers
from dispatch_ray.studies.tune.space import build_space, default_settings, with_params
from dispatch_ray.studies.tune.view import LiveTrials
from dispatch_ray.studies.tune.winner import SETTINGS_FILE, to_toml
from dispatch_ray.studies.views import bytes_writers, ignored_parts

if TYPE_CHECKING:
    from dispatch_ray.studies.tune.journal import Journal
    from dispatch_ray.studies.tune.trials import TrialRunner

JOURNAL = "optuna.log"
_LEAST_FRESH_RUNS = 30


@command
def tune(
    *cases: CaseSource,
    prove: bool = True,
    runs: Count = 8,
    seed: int = 0,
    trials: Count = 40,
    objective: SweepObjective = "mean",
    batch: Count = 4,
    prune: bool = True,
    tune_islands: bool = False,
    space: FilePath | Mapping[str, Any] | None = None,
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
    backend: Backend | None = None,
    workers: Count | None = None,
    address: str | None = None,
    wait_limit: float | None = None,
    track: bool = True,
    store: FilePath | Literal[False] = DEFAULT_STORE,
) -> Result:
    """Tune an algorithm's parameters with Optuna, and test the best setting on fresh seeds.

    All trials get the same evaluations or generations, so `time_limit` and `stagnation` must stay
    None. With several algorithms, the choice among them is tuned too.

    Parameters
    ----------
    *cases
        One or more cases, each in any form that `solve` accepts.
    {options}

    Returns
    -------
    Result
        Its `best_params` are the best setting, and `history` has a row for each trial.

    Examples
    --------
    >>> quick = {"trials": 4, "runs": 2, "evaluations": 500, "backend": "local", "store": False}
    >>> sorted(tune("sinha3", algorithm="de", **quick).best_params)
    ['crossover_rate', 'population', 'scale']
    """
    keywords = dict(locals())
    if not cases:
        raise InputError("tune needs a case")
    options = SweepOptions.from_keywords(keywords)
    request = options.model_dump() | reuse_request(None)
    execution = with_default_backend(ExecutionOptions.from_keywords(keywords), parallel=True)
    storage = StorageOptions.from_keywords(keywords)
    problems = [problem_of(case, CaseOptions.from_keywords(keywords)) for case in cases]
    base = SearchOptions.gather(SearchOptions.given_in(keywords))
    problems = [base.with_all_objectives(problem) for problem in problems]
    for limit in NOT_FOR_SWEEPS:
        if getattr(base, limit) is not None:
            raise InputError(f"tune gives all trials an equal budget, so it takes no {limit}")
    if base.target is not None and len(problems) > 1:
        raise InputError("one --target cannot serve several cases. Without it, each has its own.")
    kinds = base.algorithm_classes(problems[0])
    algorithm = ",".join(dict.fromkeys(kind.name for kind in kinds))
    base = base.overridden_by(SearchOptions(algorithm=algorithm))
    # A deterministic method would give the same run for every seed.
    seeded = any(kind.uses_seed for kind in kinds)
    request |= {
        "runs": request["runs"] if seeded else 1,
        "fresh_runs": max(request["runs"], _LEAST_FRESH_RUNS) if seeded else 1,
        "search": base.model_dump(exclude_unset=True),
        "defaults": [default_settings(base, problem).model_dump() for problem in problems],
        "space": build_space(base, problems, space, options.tune_islands),
    }
    # The space may vary the number of islands, and then the island options do have an effect.
    if "islands" not in request["space"]:
        base.warn_of_unused(problems[0])
    if needs_baseline(request["objective"], base.target):
        # With f* in the request, every trial is measured from the same value, also after a resume.
        current_observer.get().stage("Bounding the optimum")
        baselines = fix_baselines(problems, request["objective"], request["prove"])
        request["acr_baselines"] = [baseline_to_json(baseline) for baseline in baselines]
    name = f"{algorithm} on {', '.join(problem.metadata.name for problem in problems)}"
    return Job.start("tune", name, problems, request, storage, execution)


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    from dispatch_ray.studies.tune.comparison import compare_with_defaults
    from dispatch_ray.studies.tune.journal import quiet_optuna
    from dispatch_ray.studies.tune.trials import TrialRunner

    request, cases = job.request, range(len(job.problems))
    with job.scheduler(_work(job)) as scheduler, quiet_optuna():
        measure = Measure(job)
        runner = TrialRunner(job, scheduler, measure)
        journal = _sweep(job, runner)
        best = journal.study.best_trial
        job.observer.stage("Testing the winner on fresh seeds")
        steps = runner.fresh_steps
        tested = runner.run_results({"defaults": {}, "tuned": best.params}, steps, is_last=True)
        trials, by_case = _gather_trials(job, runner, journal)
        importances = journal.importances()

    for run_results in tested.values():
        for (_, case), run_result in zip(steps, run_results, strict=True):
            by_case[case].append(run_result)
    feasible = [
        [problem.sense * score for run in by_case[i] if (score := measure.score(i, run)) < math.inf]
        for i, problem in enumerate(job.problems)
    ]
    baselines = [_baseline(job, measure, case, by_case[case], feasible[case]) for case in cases]
    settings = runner.settings(best.params, 0)
    result = {
        "algorithm": settings.algorithm,
        "default_algorithm": request["defaults"][0]["algorithm"],
        "status": "feasible" if any(feasible) else "infeasible",
        "cases": [problem.metadata.name for problem in job.problems],
        "altered": [problem.metadata.altered for problem in job.problems],
        "told_the_optimum": settings.plan(job.problems[0]).needs_optimum,
        "measure": measure.name,
        "direction": "minimize" if measure.sense > 0 else "maximize",
        "best_params": best.params,
        "best_trial": best.number,
        "trials": len(trials),
        "pruned": sum(trial["state"] == "pruned" for trial in trials),
        **compare_with_defaults(measure, baselines, [case for _, case in steps], tested),
        "fresh_runs": request["fresh_runs"],
        "importances": importances,
        "history": trials,
        "optima": [each.objective if each.is_proven else None for each in baselines],
        "acr_baselines": [baseline_to_json(baseline) for baseline in baselines],
        "ignored": ignored_parts(*job.problems),
        "stand_in": [
            f"{p.metadata.name}: {p.metadata.stand_in}" for p in job.problems if p.metadata.stand_in
        ],
        "seconds": job.checkpoints.seconds,
        "backend": job.execution.backend,
        "workers": job.workers,
    }
    table = to_columns(
        [{k: v for k, v in t.items() if k != "params"} | t["params"] for t in trials]
    )
    winner = to_toml([runner.settings(best.params, case) for case in cases])
    texts = {SETTINGS_FILE: winner.encode(), "trials.csv": to_csv(table)}
    return result, {
        **bytes_writers(texts),
        **runner.archive.writers(),
        "trials.parquet": partial(write_parquet, parts=[table]),
        **run_writers(runner, journal.trials, tested, baselines),
    }


def _work(job: Job) -> list[tuple[int, Plan, int]]:
    """Return each algorithm's plan on each case, with its share of the runs of one batch."""
    request, work = job.request, []
    base = SearchOptions.parse(request["search"])
    names = request["space"].get("algorithm", [request["defaults"][0]["algorithm"]])
    runs = math.ceil(request["batch"] * request["runs"] / len(names))
    for case, problem in enumerate(job.problems):
        for name in names:
            work.append(
                (case, with_params(base, {"algorithm": name}).resolve(problem).plan(problem), runs)
            )
    return work


def _baseline(
    job: Job,
    measure: Measure,
    case: int,
    run_results: Sequence[RunResult],
    feasible: Sequence[float],
) -> Baseline:
    """Return the f* that the trials were measured from, or else the one that `solve` would use."""
    problem = job.problems[case]
    if not measure.baselines:
        job.tighten_bound(case, run_results)
        return choose_baseline(problem, job.proof(case), feasible)
    baseline = measure.baselines[case]
    if baseline.objective is not None and any(
        beats(problem, v, baseline.objective) for v in feasible
    ):
        job.observer.warn(
            f"A run beat {baseline.name} of {problem.metadata.name}, {number(baseline.objective)}."
            " All trials were still measured from that value."
        )
    return baseline


def _sweep(job: Job, runner: "TrialRunner") -> "Journal":
    from dispatch_ray.studies.tune.journal import Journal

    request, measure, cases = job.request, runner.measure, len(job.problems)
    job.observer.stage("Tuning")
    live = LiveTrials(job, runner)
    if measure.relative:
        run_results = runner.run_results({"defaults": {}}, runner.steps)["defaults"]
        measure.calibrate([run_results[case::cases] for case in range(cases)])
    journal = Journal(
        job.folder.path / JOURNAL if job.folder.is_stored else None,
        request["space"],
        measure.sense,
        request["seed"],
        request["batch"],
        job.observer,
    )
    if job.folder.is_stored:
        path = quote(str(job.folder.path / JOURNAL))
        job.observer.note(f"To watch the trials: optuna-dashboard {path}")
    while (done := len(journal.trials)) < request["trials"]:
        best = f", best {number(journal.study.best_value)}" if done else ""
        job.observer.progress(done / request["trials"], f"{done} trials{best}")
        runner.run_batch(journal, min(request["batch"], request["trials"] - done))
        live.show(journal.trials)
    return journal


def _gather_trials(
    job: Job, runner: "TrialRunner", journal: "Journal"
) -> tuple[list[dict[str, Any]], list[list[RunResult]]]:
    """Return a row for each trial, and each case's runs."""
    rows = []
    by_case: list[list[RunResult]] = [[] for _ in job.problems]
    for trial in journal.trials:
        steps = runner.steps[: len(trial.intermediate_values)]
        run_results = runner.run_results({trial.number: trial.params}, steps, is_last=True)[
            trial.number
        ]
        rows.append(
            {
                "trial": trial.number,
                "state": trial.state.name.lower(),
                "value": trial.user_attrs["mean"],
                "runs": len(steps),
                "evaluations": sum(run_result.evaluations for run_result in run_results),
                "seconds": sum(run_result.seconds for run_result in run_results),
                "params": trial.params,
            }
        )
        for (_, case), run_result in zip(steps, run_results, strict=True):
            by_case[case].append(run_result)
    return rows, by_case
