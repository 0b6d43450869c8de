"""The parts of an MLflow run that several commands share."""

from collections.abc import Iterator, Mapping
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import Writers
from dispatch_ray.store.tables import to_csv
from dispatch_ray.store.tracked_run import TOP, TrackedRun
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.search_options import flatten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOLUTION = "solution.csv"


def case_params(job: Job, case: int) -> dict[str, Any]:
    record = job.request["cases"][case]
    name = {"case": record["label"]["name"], "case_hash": record["hash"]}
    name["case_name"] = name["case"]  # MLflow's filters take `case` only in backticks.
    name["altered"] = record["label"]["altered"]
    return name | job.problems[case].settings() | {"stand_in": record["label"]["stand_in"]}


def cases_params(job: Job) -> dict[str, Any]:
    """Return the parameters of a job's only case, or else the names of all its cases."""
    each = [case_params(job, case) for case in range(len(job.problems))]
    if len(each) == 1:
        return each[0]
    names = ("case", "case_name", "case_hash", "stand_in")
    return {name: ", ".join(own[name] for own in each if own[name]) or None for name in names}


def sentences(*texts: str | None) -> str:
    return " ".join(filter(None, texts))


def run_params(others: Mapping[str, Any], search: Mapping[str, Any]) -> dict[str, Any]:
    """Return the search's options and its algorithm's parameters, together with `others`."""
    params = {**others, **flatten({**search, "set": {}})}
    # The option `population` and the parameter of that name are one setting. Any other parameter
    # whose name is taken, as a user's `units` may be, is shown as `set.units`.
    taken = params.keys() - {"population"}
    own = {f"set.{name}" if name in taken else name: v for name, v in search["set"].items()}
    return params | {name: value for name, value in own.items() if value is not None}


def ignored_parts(*problems: Problem) -> list[str]:
    """Return the parts of these cases that are not modelled."""
    return list(dict.fromkeys(part for problem in problems for part in problem.metadata.ignored))


def ignored_tag(*problems: Problem) -> dict[str, Any]:
    return {"ignored": ", ".join(ignored_parts(*problems)) or None}


def rate_tags(baseline: Baseline, group: RunGroup) -> dict[str, Any]:
    """Say what a run's `acr` is measured against, and why it is missing if it is."""
    return {
        "acr_baseline": baseline.source,
        "acr_baseline_value": baseline.objective,
        "acr_note": group.rate_note(),
    }


def job_tags(job: Job, result: Result) -> dict[str, Any]:
    """Return the tags of a job's top run. A result of an earlier release lacks some keys."""
    provenance = dict(_leaves("provenance", result.get("provenance")))
    return ignored_tag(*job.problems) | {"found_by": result.get("found_by")} | provenance


def _leaves(path: str, tree: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping):
        for name, branch in tree.items():
            yield from _leaves(f"{path}.{name}", branch)
    elif tree != []:
        yield path, tree


def bytes_writers(contents: Mapping[str, bytes]) -> Writers:
    return {name: methodcaller("write_bytes", data) for name, data in contents.items()}


def solution_writer(problem: Problem, answer: Floats | None) -> Writers:
    return {} if answer is None else bytes_writers({SOLUTION: to_csv(problem.tabulate(answer))})


def as_images(figures: Mapping[str, "Figure"]) -> dict[str, bytes]:
    from dispatch_ray.analysis.figures import to_png

    return {f"{name}.png": to_png(figure) for name, figure in figures.items()}


def job_files(job: Job, *suffixes: str) -> dict[str, Path]:
    return {
        path.name: path for path in sorted(job.folder.path.iterdir()) if path.suffix in suffixes
    }


def answer_figures(job: Job, result: Result) -> dict[str, "Figure"]:
    problem, solution = job.problems[0], result["solution"]
    return {} if solution is None else problem.plot(problem.read_answer(solution, {}))


def show_open_proof(job: Job) -> None:
    if job.tracking.is_live:
        name, params = f"{job.problems[0].metadata.name} proof", case_params(job, 0)
        run = TrackedRun(name, params=params, tags={"status": "running"})
        job.tracking.show(TOP, lambda: run)


def answer_view(job: Job, result: Result, name: str, figures: dict[str, "Figure"]) -> TrackedRun:
    """Describe a job that has one answer. Its figures are saved in its folder too."""
    problem = job.problems[0]
    job.folder.write(bytes_writers(as_images(figures)))
    numbers = ("objective", "violation", "bound", "gap", "evaluations", "seconds")
    return TrackedRun(
        name=f"{problem.metadata.name} {name}",
        description=_describe_answer(problem, result),
        seconds=result["seconds"],
        params=case_params(job, 0),
        metrics={key: result[key] for key in numbers} | result["details"],
        tags={"status": result["status"], "source": problem.metadata.source or None}
        | job_tags(job, result),
        artifacts=job_files(job, ".csv", ".parquet", ".png"),
    )


def _describe_answer(problem: Problem, result: Result) -> str:
    if result["status"] == "infeasible":
        return "No feasible answer was found."
    value = f"{result['objective']:.10g} {problem.objective_unit}".rstrip()
    source = " The proof found it, and no search did." if result.get("found_by") == "proof" else ""
    return f"The answer is {result['status']}, with {problem.objective_name} {value}.{source}"
