"""A `solve` in MLflow: one run, with a child for each seed if there are several."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.store.tables import to_csv
from dispatch_ray.store.tracking import TrackedRun
from dispatch_ray.studies import curve_files
from dispatch_ray.studies.baseline import baseline_from_json
from dispatch_ray.studies.curve_files import CURVES, RunGroup
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.solve_figures import figures, stored_group, stored_traces
from dispatch_ray.studies.views import (
    SOLUTION,
    answer_view,
    ignored_tag,
    rate_tags,
    run_params,
)

if TYPE_CHECKING:
    pass

_CHILD_POINTS = 60


def view(job: Job, result: Result) -> TrackedRun:
    problem, runs, traces = job.problems[0], result["runs"], stored_traces(result)
    baseline, group = baseline_from_json(result["acr_baseline"]), stored_group(job, result)
    label = label_for(result["algorithm"], result["told_the_optimum"])
    run = answer_view(job, result, label, figures(job, result))
    repeats = {"seed": runs[0]["seed"], "runs": len(runs) if len(runs) > 1 else None}
    run.params = run_params({**run.params, **repeats}, result["settings"])
    run.tags = {**run.tags, **rate_tags(baseline, group)}
    run.metrics = {**run.metrics, **result["figures"]}
    run.curves = group.tracked_curves() | {
        name: (trace[:, 0].astype(np.int64), trace[:, 1]) for name, trace in traces.items()
    }
    if problem.objective_count > 1:
        run.curves = {**run.curves, problem.objective_name: run.curves["best_objective"]}
    if len(runs) > 1:
        run.children = _seed_views(problem, result, group, {**run.params, "runs": None}, job)
        run.name += f" × {len(runs)}"
    return run


def label_for(algorithm: str, told_the_optimum: bool) -> str:
    return f"{algorithm} (told the optimum)" if told_the_optimum else algorithm


def _seed_views(
    problem: Problem, result: Result, group: RunGroup, params: dict[str, Any], job: Job
) -> Iterator[TrackedRun]:
    baseline = baseline_from_json(result["acr_baseline"])
    for done, row in enumerate(result["runs"]):
        job.observer.progress(done / len(result["runs"]), "")
        own = group.only(row["seed"])
        files: dict[str, Path | bytes] = {}
        if row["solution"] is not None:
            files[SOLUTION] = to_csv(problem.tabulate(problem.read_answer(row["solution"], {})))
        with tempfile.TemporaryDirectory() as folder:
            curve_files.write_curves(Path(folder) / CURVES, [own])
            yield TrackedRun(
                name=f"seed {row['seed']}",
                seconds=row["seconds"],
                params=params | {"seed": row["seed"]},
                metrics={k: row[k] for k in ("objective", "violation", "evaluations", "seconds")},
                tags={"feasible": row["feasible"], "stopped_by": row["stopped_by"]}
                | ignored_tag(problem)
                | rate_tags(baseline, own),
                curves=own.tracked_curves(_CHILD_POINTS),
                artifacts=files | {CURVES: Path(folder) / CURVES},
            )
