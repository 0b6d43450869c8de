"""A study in MLflow: a parent with the report, a child for each row, and its runs under that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.findings import Proof
from dispatch_ray.core.result import Result
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.store.tables import read_rows
from dispatch_ray.store.tracked_run import TOP, TrackedRun
from dispatch_ray.studies.compare.rows import summarise_runs
from dispatch_ray.studies.curve_files import RUNS, RunGroup, read_groups
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.live_runs import LiveBatch, LiveRuns, settled_baseline
from dispatch_ray.studies.run_views import Batch, JobSize, Row, best_objective, time_span
from dispatch_ray.studies.summary import relative_gap
from dispatch_ray.studies.views import (
    case_params,
    cases_params,
    job_files,
    job_tags,
    run_params,
    sentences,
)

_METRICS = (
    *("best", "mean", "sd", "feasible", "success_rate", "gap", "evaluations", "seconds"),
    *("infeasible_objective", "infeasible_violation", "dual_bound"),
)
_POINTS = 120


def show_live(
    job: Job,
    scheduler: Scheduler,
    live: LiveRuns,
    tasks: Sequence[Sequence[Task]],
) -> None:
    """`tasks` has those of each cell."""
    if not job.tracking.is_live:
        return

    def describe(batch: Batch, group: RunGroup, runs: Sequence[Row]) -> TrackedRun:
        # A later run may improve the bound, so the gap is left until the study ends.
        row = summarise_runs(batch.problem, runs, None, group.optimum, job.request["success"])
        return _row(batch, group, runs, row)

    top = _top(job)
    job.tracking.show(TOP, lambda: top)
    batches = _batches(job, [settled_baseline(job, case) for case in range(len(job.problems))])
    live.follow(
        scheduler,
        [
            LiveBatch(f"{TOP}.{index}", batch, own, partial(describe, batch))
            for index, (batch, own) in enumerate(zip(batches, tasks, strict=True))
        ],
    )


def view(job: Job, result: Result) -> TrackedRun:
    baselines = [Baseline(case["optimum"], case["optimum_source"]) for case in result["cases"]]
    batches, runs = _batches(job, baselines), read_rows(job.folder.path / RUNS, without="answer")
    optima = [batch.baseline and batch.baseline.objective for batch in batches]
    groups = read_groups(job.folder, [batch.problem.sense for batch in batches], optima, "cell")
    metrics = {"evaluations": result["evaluations"], "seconds": result["seconds"]}
    if len(job.problems) == 1 and (best := best_objective(job.problems[0], runs)) is not None:
        bound = result["cases"][0]["bound"]
        gap = None if bound is None else relative_gap(job.problems[0], best, Proof(bound, None))
        metrics |= {"objective": best, "gap": gap}
    return replace(
        _top(job),
        ended=time_span(timing for group in groups for timing in group.timing.values())[1],
        seconds=result["seconds"],
        metrics=metrics,
        tags={"status": result["status"], "size_note": _size(job).note} | job_tags(job, result),
        artifacts=job_files(job, ".html", ".csv", ".tex", ".parquet", ".png"),
        children=_rows(job, result, batches, groups, iter(runs)),
    )


def _size(job: Job) -> JobSize:
    return JobSize.of((cell["runs"], cell["search"]) for cell in job.request["cells"])


def _top(job: Job) -> TrackedRun:
    request, size = job.request, _size(job)
    algorithms = ", ".join(dict.fromkeys(cell["label"] for cell in request["cells"]))
    cases = cases_params(job)
    about = f"A study of {algorithms} on {cases['case']}, with {size.runs:,} runs."
    return TrackedRun(
        name=f"study {request['name']}",
        description=sentences(about, size.note),
        params=cases | {"algorithm": algorithms, "seed": request["seed"], "runs": size.runs},
        tags={"status": "running", "size_note": size.note},
        has_children=True,
    )


def _batches(job: Job, baselines: Sequence[Baseline | None]) -> list[Batch]:
    size, batches = _size(job), []
    cases = [case_params(job, case) for case in range(len(job.problems))]
    for cell in job.request["cells"]:
        case, repeats = cell["case"], {"runs": cell["runs"], "seed": job.request["seed"]}
        name = f"{job.problems[case].metadata.name} {cell['label']}"
        params = run_params(cases[case] | repeats, cell["search"])
        batches.append(Batch(name, job.problems[case], params, baselines[case], size))
    return batches


def _row(batch: Batch, group: RunGroup, runs: Sequence[Row], row: Row) -> TrackedRun:
    run = batch.summary("row", group, runs, _POINTS)
    return replace(run, metrics={**run.metrics, **{name: row.get(name) for name in _METRICS}})


def _rows(
    job: Job, result: Result, batches: list[Batch], groups: list[RunGroup], all_runs: Iterator[Row]
) -> Iterator[TrackedRun]:
    for index, (batch, group, row) in enumerate(zip(batches, groups, result["rows"], strict=True)):
        job.observer.progress(index / len(batches), "")
        runs = list(islice(all_runs, row["runs"]))
        yield replace(_row(batch, group, runs, row), children=batch.finished_runs(group, runs))
