"""`check`: judge an answer from any source."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pydantic import Field

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE
from dispatch_ray.core.result import Result
from dispatch_ray.core.validation import Settings
from dispatch_ray.problems.catalogue import load_case
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.problems.tables.files import decode, read_bytes
from dispatch_ray.problems.tables.limits import MAX_FILE_BYTES
from dispatch_ray.store.folders import Writers
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.options import split_options
from dispatch_ray.studies.placement import Recording
from dispatch_ray.studies.standing import proven_objective, standing

_LARGEST_VALUE = 1e15


class Strictness(Settings):
    tolerance: float = Field(TOLERANCE, ge=0)
    prove: bool = True


def check(case: Any, solution: Any, **options: Any) -> Result:
    """Judge an answer: its true objective, each broken constraint, its distance to the optimum.

    Parameters
    ----------
    case
        A built-in name, a path, or a table as Python data.
    solution
        A result, the path of a result's JSON or of a table, or a sequence of numbers.
    **options
        Those of the case, such as `demand`; `tolerance`, the violation that printed digits may
        cause; `prove` and `store`. `solution_columns`, `solution_sheet`, `solution_encoding`
        and `solution_decimal` say how to read the solution's table.
    """
    reading = [f"solution_{name}" for name in ("columns", "sheet", "encoding", "decimal")]
    shape, strictness, record, given = split_options(
        options, CaseOptions, Strictness, Recording, reading
    )
    request = Strictness.parse(strictness).model_dump()
    problem = load_case(case, CaseOptions.parse(shape))
    table_options = {name.removeprefix("solution_"): value for name, value in given.items()}
    source, origin = _unwrap(solution)
    if isinstance(source, Mapping) and "front" in source:
        problem = problem.trade_off() or problem
    try:
        answer = problem.read_answer(source, table_options)
    except InputError as error:
        message = str(error)
        for name in reading:
            message = message.replace(f"--{name[9:]} ", f"--solution-{name[9:]} ")
        raise InputError(origin + message) from None
    if np.abs(answer).max(initial=0) > _LARGEST_VALUE:
        raise InputError(f"{origin}the solution holds a value past {_LARGEST_VALUE:g}")
    request["answer"] = answer.tolist()
    return Job.start("check", problem.label.name, [problem], request, Recording.parse(record))


def _unwrap(solution: Any) -> tuple[Any, str]:
    """Return the answer inside a result, if it is one, and a prefix that names its file."""
    origin = ""
    if isinstance(solution, str | os.PathLike):
        path = Path(solution)
        path = path / "result.json" if path.is_dir() else path
        if path.suffix.lower() != ".json":
            return path, ""
        origin = f"{path}: "
        text, _ = decode(read_bytes(path, MAX_FILE_BYTES), str(path), None)
        try:
            solution = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{origin}not valid JSON: {error}") from None
    if isinstance(solution, Mapping) and "solution" in solution:
        solution = solution["solution"]
    if origin and not isinstance(solution, list | dict):
        raise InputError(f"{origin}holds no solution")
    return solution, origin


def compute(job: Job) -> tuple[dict[str, Any], Writers]:
    problem, answer = job.problems[0], np.array(job.request["answer"])
    proof, started = job.proof(0), perf_counter()
    verdict = problem.check(answer, job.request["tolerance"])
    counts = {"runs": [], "evaluations": 1, "seconds": perf_counter() - started}
    result = standing(problem, answer, verdict, proof)
    optimum = proven_objective(problem, proof)
    distance = None if optimum is None else problem.sense * (verdict.objective - optimum)
    extra = {"tolerance": job.request["tolerance"], "distance_to_optimum": distance}
    return result | extra | counts, {}


def view(job: Job, result: Result) -> None:
    """A check is not an experiment, so MLflow does not list it."""
