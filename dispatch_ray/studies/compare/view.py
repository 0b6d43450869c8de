"""A study in MLflow: a parent with the report, and a child for each case and algorithm."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.result import Result
from dispatch_ray.store.tracking import TrackedRun
from dispatch_ray.studies.compare.figures import stored_groups
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.views import (
    case_params,
    ignored_tag,
    job_files,
    job_tags,
    rate_tags,
    run_params,
)

if TYPE_CHECKING:
    pass

_METRICS = (
    *("best", "mean", "sd", "feasible", "success_rate", "gap", "evaluations", "seconds"),
    *("infeasible_objective", "infeasible_violation", "dual_bound"),
)
_POINTS = 120


def view(job: Job, result: Result) -> TrackedRun:
    return TrackedRun(
        name=f"study {result['name']}",
        seconds=result["seconds"],
        params={"seed": job.request["seed"], "runs": sum(row["runs"] for row in result["rows"])},
        metrics={"evaluations": result["evaluations"], "seconds": result["seconds"]},
        tags=job_tags(job, result),
        artifacts=job_files(job, ".html", ".csv", ".tex", ".parquet", ".png"),
        children=_cells(job, result),
    )


def _cells(job: Job, result: Result) -> Iterator[TrackedRun]:
    cells, groups = job.request["cells"], stored_groups(job, result)
    for index, (cell, row) in enumerate(zip(cells, result["rows"], strict=True)):
        job.observer.progress(index / len(cells), "")
        case = result["cases"][cell["case"]]
        baseline = Baseline(case["optimum"], case["optimum_source"])
        group = groups[index]
        repeats = {"runs": cell["runs"], "seed": job.request["seed"]}
        yield TrackedRun(
            name=f"{row['case']} {row['algorithm']}",
            seconds=row["seconds"] * row["runs"],
            params=run_params(case_params(job, cell["case"]) | repeats, cell["search"]),
            metrics={name: row.get(name) for name in _METRICS},
            tags=rate_tags(baseline, group) | ignored_tag(job.problems[cell["case"]]),
            curves=group.tracked_curves(_POINTS),
        )
