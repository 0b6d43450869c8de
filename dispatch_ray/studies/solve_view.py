"""A `solve` in MLflow: one run, with a child for each seed if there are several."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.result import Result
from dispatch_ray.islands.history import Curves
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.store.tables import to_csv
from dispatch_ray.store.tracked_run import TOP, Series, TrackedRun
from dispatch_ray.studies.baseline import baseline_from_json
from dispatch_ray.studies.curve_files import CURVES, RunGroup, read_groups, write_curves
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.live_runs import LiveBatch, LiveRuns, settled_baseline
from dispatch_ray.studies.run_views import Batch, JobSize, time_span, unix_times
from dispatch_ray.studies.solve_figures import figures, stored_traces
from dispatch_ray.studies.views import SOLUTION, answer_view, case_params, run_params, sentences

_MEAN_POINTS = 300


def show_live(job: Job, scheduler: Scheduler, live: LiveRuns, tasks: Sequence[Task]) -> None:
    if not job.tracking.is_live:
        return
    batch = _batch(job, tasks[0].plan.needs_optimum, settled_baseline(job, 0))
    job.tracking.show(TOP, lambda: _as_top(job, batch, batch.open_summary("job")))
    if len(tasks) > 1:
        live.follow(scheduler, [LiveBatch(TOP, batch, tasks)])
        return

    def describe(seed: int, curves: Curves) -> TrackedRun:
        return _as_top(job, batch, batch.open_run(seed, curves, is_whole_job=True))

    def watch(task: Task, state: RunResult | Curves) -> None:
        curves = Curves(state.improvements, state.samples, state.timing)
        job.tracking.show(TOP, partial(describe, task.seed, curves))

    scheduler.watcher = watch


def view(job: Job, result: Result) -> TrackedRun:
    problem, rows = job.problems[0], result["runs"]
    baseline = baseline_from_json(result["acr_baseline"])
    batch = _batch(job, result["told_the_optimum"], baseline)
    (group,) = read_groups(job.folder, [problem.sense], [baseline.objective])
    if len(rows) == 1:
        seed = rows[0]["seed"]
        search = batch.finished_run(seed, group.run(seed), rows[0], is_whole_job=True)
    else:
        search = batch.summary("job", group, rows, _MEAN_POINTS)
        search.description = f"The curves are the mean of {len(rows):,} runs."
    curves = dict(search.curves)
    # With several runs, a trace is the best run's, and has the times of the mean curves.
    for name, trace in stored_traces(result).items():
        steps = trace[:, 0].astype(np.int64)
        curves[name] = Series(steps, trace[:, 1], unix_times(group, steps))
    if problem.objective_count > 1:
        curves[problem.objective_name] = curves["best_objective"]
    answer = answer_view(job, result, "", figures(job, result))
    run = replace(
        answer,
        description=sentences(search.description, answer.description),
        ended=time_span(group.timing.values())[1],
        metrics={**answer.metrics, **result["figures"]},
        tags={**search.tags, **answer.tags},
        curves=curves,
        children=_seeds(job, result, batch, group) if _has_children(job, batch) else (),
    )
    return _as_top(job, batch, run)


def label_for(algorithm: str, told_the_optimum: bool) -> str:
    return f"{algorithm} (told the optimum)" if told_the_optimum else algorithm


def _batch(job: Job, told_the_optimum: bool, baseline: Baseline | None) -> Batch:
    problem, search, runs = job.problems[0], job.request["search"], job.request["runs"]
    repeats = {"seed": job.request["seed"], "runs": runs if runs > 1 else None}
    name = f"{problem.metadata.name} {label_for(search['algorithm'], told_the_optimum)}"
    if search["islands"] > 1:
        name += f" on {search['islands']} islands"
    params = run_params(case_params(job, 0) | repeats, search)
    return Batch(name, problem, params, baseline, JobSize.of([(runs, search)]))


def _has_children(job: Job, batch: Batch) -> bool:
    return job.request["runs"] > 1 and batch.size.shows_runs


def _as_top(job: Job, batch: Batch, run: TrackedRun) -> TrackedRun:
    runs, seed = job.request["runs"], job.request["seed"]
    suffix = f" × {runs}" if runs > 1 else f" seed {seed}" if seed else ""
    about = f"A search of {batch.params['case']} with {batch.params['algorithm']}."
    return replace(
        run,
        name=batch.name + suffix,
        description=sentences(about, run.description, batch.size.note),
        started=None,
        params=batch.params,
        tags={**run.tags, "size_note": batch.size.note},
        has_children=_has_children(job, batch),
    )


def _seeds(job: Job, result: Result, batch: Batch, group: RunGroup) -> Iterator[TrackedRun]:
    problem = batch.problem
    for done, row in enumerate(result["runs"]):
        job.observer.progress(done / len(result["runs"]), "")
        with tempfile.TemporaryDirectory() as folder:
            write_curves(Path(folder, CURVES), [group.only(row["seed"])])
            files = {CURVES: Path(folder, CURVES).read_bytes()}
        if row["solution"] is not None:
            files[SOLUTION] = to_csv(problem.tabulate(problem.read_answer(row["solution"], {})))
        yield replace(batch.finished_run(row["seed"], group.run(row["seed"]), row), artifacts=files)
