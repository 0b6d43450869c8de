"""A study in MLflow: a parent with the report, and a child for each case and algorithm."""

from collections.abc import Iterator

from dispatch_ray.core.result import Result
from dispatch_ray.store.tracking import TrackedRun
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RunGroup, read_improvements
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.search_options import flatten
from dispatch_ray.studies.views import case_params, job_files

_METRICS = ("best", "mean", "sd", "feasible", "success_rate", "gap", "evaluations", "seconds")
_POINTS = 120


def view(job: Job, result: Result) -> TrackedRun:
    return TrackedRun(
        name=f"study {result['name']}",
        seconds=result["seconds"],
        params={"seed": job.request["seed"], "runs": sum(row["runs"] for row in result["rows"])},
        metrics={"evaluations": result["evaluations"], "seconds": result["seconds"]},
        artifacts=job_files(job, ".html", ".csv", ".tex", ".parquet", ".png"),
        children=_cells(job, result),
    )


def _cells(job: Job, result: Result) -> Iterator[TrackedRun]:
    cells = job.request["cells"]
    senses = [job.problems[cell["case"]].sense for cell in cells]
    improvements = read_improvements(job.folder.path / IMPROVEMENTS, senses, "cell")
    for index, (cell, row) in enumerate(zip(cells, result["rows"], strict=True)):
        job.observer.progress(index / len(cells), "")
        case = result["cases"][cell["case"]]
        repeats = {"runs": cell["runs"], "seed": job.request["seed"]}
        yield TrackedRun(
            name=f"{row['case']} {row['algorithm']}",
            seconds=row["seconds"] * row["runs"],
            params=case_params(job, cell["case"]) | flatten(cell["search"]) | repeats,
            metrics={name: row[name] for name in _METRICS},
            tags={"acr_baseline": case["optimum_source"]},
            curves=RunGroup(senses[index], case["optimum"], improvements[index]).tracked_curves(
                _POINTS
            ),
        )
