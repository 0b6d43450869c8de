"""`prove`: the optimum, or the best bound within a limit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.core.deadline import Deadline
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.findings import Proof, ProofBudget
from dispatch_ray.core.result import Result
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.store.folders import Writers
from dispatch_ray.store.tracking import TrackedRun
from dispatch_ray.studies.commands import (
    CaseSource,
    ColumnMeanings,
    Count,
    FilePath,
    TableSource,
    command,
)
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.options import (
    Backend,
    ExecutionOptions,
    ProofLimits,
    StorageOptions,
)
from dispatch_ray.studies.proof_workers import ProofWorkers
from dispatch_ray.studies.result_warnings import OUT_OF_TIME
from dispatch_ray.studies.summary import progress_text, summarise_result
from dispatch_ray.studies.views import answer_figures as figures
from dispatch_ray.studies.views import answer_view, solution_writer

__all__ = ["compute", "figures", "prove", "view"]


@command
def prove(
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
    method: str | None = None,
    time_limit: float = 60.0,
    memory_limit: float = 1024.0,
    backend: Backend | None = None,
    workers: Count | None = None,
    address: str | None = None,
    wait_limit: float | None = None,
    track: bool = True,
    store: FilePath | Literal[False] = DEFAULT_STORE,
) -> Result:
    """Find the optimum with an exact method, or else the best valid bound within the limits.

    Parameters
    ----------
    case
        A built-in name, a path, a `Case`, or a table as Python data.
    {options}

    Returns
    -------
    Result
        Its `status` is `optimal` if the gap is closed. If not, `proof["stopped_by"]` names the
        limit that was reached.

    Raises
    ------
    InputError
        If the case or an option is wrong, or if the case's family has no exact method.

    Examples
    --------
    >>> result = prove("sinha3", store=False)
    >>> print(result.status, f"{result.bound:.2f}")
    optimal 8234.07
    """
    keywords = dict(locals())
    request = {"limits": ProofLimits.from_keywords(keywords).model_dump()}
    problem = problem_of(case, CaseOptions.from_keywords(keywords))
    if method is not None and not problem.proof_methods:
        raise InputError(f"--method does not apply to {problem.metadata.name}, which has only one")
    if method is not None and method not in problem.proof_methods:
        raise unknown_name("method", method, problem.proof_methods)
    storage = StorageOptions.from_keywords(keywords)
    execution = ExecutionOptions.from_keywords(keywords)
    return Job.start("prove", problem.metadata.name, [problem], request, storage, execution)


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    problem, limits = job.problems[0], ProofLimits.parse(job.request["limits"])
    deadline = Deadline(limits.time_limit)

    def report(objective: float, bound: float) -> None:
        text = progress_text(problem, problem.sense * objective, Proof(bound, None))
        job.observer.progress(deadline.elapsed / limits.time_limit, text)

    job.observer.stage("Proving")
    budget = ProofBudget(False, limits.time_limit, limits.memory_limit, limits.method, report)
    with ProofWorkers(job.execution, job.observer) as workers:
        proof = problem.prove(replace(budget, map=workers.map))
    if proof is None:
        raise InputError(f"there is no method to prove {problem.metadata.name}. Use solve.")
    check_result = None if proof.answer is None else problem.check(proof.answer)
    result = summarise_result(problem, proof.answer, check_result, proof)
    if result["status"] == "infeasible" and proof.stopped_by == "time":
        result["notes"].append(OUT_OF_TIME)
    counts = {"runs": [], "evaluations": 0, "seconds": proof.seconds}
    placement = {"backend": workers.backend, "workers": workers.count}
    return result | counts | placement, solution_writer(problem, proof.answer)


def view(job: Job, result: Result) -> TrackedRun:
    run = answer_view(job, result, "proof", figures(job, result))
    run.params = {**run.params, **job.request["limits"]}
    run.metrics = {**run.metrics, "nodes": result["proof"]["nodes"]}
    return run
