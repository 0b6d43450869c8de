"""`check`: judge an answer from any source."""

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path
from time import perf_counter
from typing import Any, Literal, cast

import numpy as np

from dispatch_ray.core.choices import DEFAULT_STORE
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE, gap_tolerance
from dispatch_ray.core.formats import number
from dispatch_ray.core.result import Result
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.options import TABLE_OPTIONS, CaseOptions
from dispatch_ray.store.folders import Writers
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
    CheckOptions,
    SolutionOptions,
    StorageOptions,
)
from dispatch_ray.studies.summary import proven_objective, summarise_result
from dispatch_ray.studies.views import answer_figures as figures
from dispatch_ray.tables.parsing.files import decode, read_bytes
from dispatch_ray.tables.parsing.limits import MAX_FILE_BYTES

LARGEST_VALUE = 1e15

__all__ = ["check", "compute", "figures", "view"]


@command
def check(
    case: CaseSource,
    solution: TableSource,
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
    prove: bool = True,
    tolerance: float = TOLERANCE,
    solution_columns: str | None = None,
    solution_sheet: str | None = None,
    solution_encoding: str | None = None,
    solution_decimal: str | None = None,
    track: bool = True,
    store: FilePath | Literal[False] = DEFAULT_STORE,
) -> Result:
    """Judge an answer: its true objective, each broken constraint, and its distance to the optimum.

    Parameters
    ----------
    case
        A built-in name, a path, a `Case`, a table as Python data, a `Model`, a `BilevelModel` or a
        `ConvexFunction`. `file.py:name` names an object in a file.
    solution
        A result, the path of a result or of a table, a table as Python data, or a sequence of
        numbers.
    {options}

    Returns
    -------
    Result
        Its `breaches` list the violated constraints. A check is stored, but not logged to MLflow.

    Examples
    --------
    >>> result = check("sinha3", [300, 400, 140], store=False)
    >>> print(result.status, "-", result.breaches[0]["message"])
    infeasible - generation is 10 MW short of the demand of 850 MW
    """
    keywords = dict(locals())
    request = CheckOptions.from_keywords(keywords).model_dump()
    problem = problem_of(case, CaseOptions.from_keywords(keywords))
    given = SolutionOptions.from_keywords(keywords).model_dump(exclude_none=True)
    table_options = {name.removeprefix("solution_"): value for name, value in given.items()}
    document, origin = _read_if_json(solution)
    source = _answer_in(document, origin)
    if isinstance(source, Mapping) and "front" in source:
        problem = problem.multiobjective_form() or problem
    try:
        answer = problem.read_answer(source, table_options)
    except InputError as error:
        message = str(error)
        for name in TABLE_OPTIONS:
            message = message.replace(f"--{name} ", f"--solution-{name} ")
        raise InputError(origin + message) from None
    if np.abs(answer).max(initial=0) > LARGEST_VALUE:
        raise InputError(f"{origin}the solution holds a value past {LARGEST_VALUE:g}")
    request["answer"] = answer.tolist()
    request["stated_objective"] = _stated_objective(document, problem.objective_name)
    return Job.start(
        "check", problem.metadata.name, [problem], request, StorageOptions.from_keywords(keywords)
    )


def _read_if_json(solution: Any) -> tuple[Any, str]:
    """Return a JSON file's contents, and a prefix that names it. All else is returned as it is."""
    if not isinstance(solution, str | os.PathLike):
        return solution, ""
    path = Path(solution)
    path = path / "result.json" if path.is_dir() else path
    if path.suffix.lower() != ".json":
        return path, ""
    text, _ = decode(read_bytes(path, MAX_FILE_BYTES), str(path), None)
    try:
        return json.loads(text), f"{path}: "
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def _answer_in(document: Any, origin: str) -> Any:
    is_result = isinstance(document, Mapping) and "solution" in document
    solution = document["solution"] if is_result else document
    if (origin and not isinstance(solution, list | dict)) or (is_result and solution is None):
        raise InputError(f"{origin}holds no solution" if origin else "the result holds no solution")
    return solution


def _stated_objective(document: Any, objective_name: str) -> float | None:
    """Return the objective that a result claims for its answer, if it claims one."""
    for key in ("objective", objective_name, f"total_{objective_name}"):
        value = document.get(key) if isinstance(document, Mapping) else None
        if (
            isinstance(value, Real)
            and not isinstance(value, bool)
            and -1e300 < cast(float, value) < 1e300
        ):
            return float(value)
    return None


def is_misstated(stated: float, true: float) -> bool:
    """A figure that is rounded to its last printed digit is still true."""
    last_digit = min(int(Decimal(repr(stated)).normalize().as_tuple().exponent), 0)
    return not abs(stated - true) <= max(10.0**last_digit, gap_tolerance(true))


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    problem, answer = job.problems[0], np.array(job.request["answer"])
    proof, started = job.proof(0), perf_counter()
    check_result = problem.check(answer, job.request["tolerance"])
    counts = {"runs": [], "evaluations": 1, "seconds": perf_counter() - started}
    result = summarise_result(problem, answer, check_result, proof)
    optimum = proven_objective(problem, proof)
    distance = None if optimum is None else problem.sense * (check_result.objective - optimum)
    extra = {"tolerance": job.request["tolerance"], "distance_to_optimum": distance}
    extra["misstated_by"] = None
    stated = extra["stated_objective"] = job.request.get("stated_objective")
    if stated is not None and is_misstated(stated, check_result.objective):
        name, true = problem.objective_name, number(check_result.objective)
        claim = f"The stated {name} of {number(stated)} is not the true {true}."
        result["notes"].append(claim)
        job.observer.warn(claim)
        extra["misstated_by"] = stated - check_result.objective
    return result | extra | counts, {}


def view(job: Job, result: Result) -> None:
    """A check is not an experiment, so MLflow does not list it."""
