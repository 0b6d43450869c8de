"""Shows the runs of a `solve` or a study in MLflow while the scheduler carries them out."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.core.errors import DispatchRayError
from dispatch_ray.core.findings import CheckResult
from dispatch_ray.islands.history import Curves
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.store.tracked_run import TOP, TrackedRun
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.run_rows import check_run, run_row
from dispatch_ray.studies.run_views import Batch, Row, time_span
from dispatch_ray.studies.summary import proven_objective

_SHARE_FOR_CHECKS = 0.01  # of the search's time


def settled_baseline(job: Job, case: int) -> Baseline | None:
    """Return f* if it is proven. Any other f* depends on what the job's runs find."""
    optimum = proven_objective(job.problems[case], job.proof(case))
    return None if optimum is None else Baseline(optimum, PROOF)


@dataclass
class LiveBatch:
    """`summarise` describes the batch once all its runs have finished."""

    part: str
    batch: Batch
    tasks: Sequence[Task]
    summarise: Callable[[RunGroup, Sequence[Row]], TrackedRun] | None = None
    rows: dict[int, Row] = field(default_factory=dict)
    is_shown: bool = False


class LiveRuns:
    """A run's objective comes from its check, which is made early and kept for the result.

    A check may call the user's code, so it is made in the search's own thread. If the checks are
    slow, only some are made early, and the other runs get their objectives when the job ends.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._checks: dict[str, CheckResult | None] = {}
        self._places: dict[str, tuple[LiveBatch, int]] = {}
        self._unchecked: deque[tuple[Task, RunResult]] = deque()
        self._checking_seconds, self._started = 0.0, perf_counter()

    def follow(self, scheduler: Scheduler, batches: Sequence[LiveBatch]) -> None:
        """The top run must have been shown before."""
        finished = self._job.checkpoints.finished
        for live in batches:
            live.is_shown = live.part == TOP
            self._places |= {task.key: (live, index) for index, task in enumerate(live.tasks)}
            self._unchecked += [(t, finished[t.key]) for t in live.tasks if t.key in finished]
        self._started, scheduler.watcher = perf_counter(), self._watch

    def check(self, task: Task, run_result: RunResult) -> CheckResult | None:
        if task.key in self._checks:
            return self._checks.pop(task.key)
        return check_run(self._job.problems[task.case], run_result)

    def _watch(self, task: Task, state: RunResult | Curves) -> None:
        if isinstance(state, RunResult):
            self._unchecked.append((task, state))
        else:
            batch = self._places[task.key][0].batch
            self._show(task, state, partial(batch.open_run, task.seed, state))
        while self._unchecked and self._has_time_to_check():
            task, run_result = self._unchecked.popleft()
            started = perf_counter()
            try:
                self._checks[task.key] = self.check(task, run_result)
            except DispatchRayError:  # It fails again after the search, as it would untracked.
                continue
            finally:
                self._checking_seconds += perf_counter() - started
            self._show_finished(task, run_result)

    def _has_time_to_check(self) -> bool:
        return self._checking_seconds <= _SHARE_FOR_CHECKS * (perf_counter() - self._started)

    def _show_finished(self, task: Task, run_result: RunResult) -> None:
        live, _ = self._places[task.key]
        row = live.rows[task.seed] = run_row(task.seed, run_result, self._checks[task.key])
        curves = Curves(run_result.improvements, run_result.samples, run_result.timing)
        self._show(task, curves, partial(live.batch.finished_run, task.seed, curves, row))
        if live.summarise and len(live.rows) == len(live.tasks):
            finished = self._job.checkpoints.finished
            group = live.batch.group({each.seed: finished[each.key] for each in live.tasks})
            rows = [live.rows[each.seed] for each in live.tasks]
            self._job.tracking.show(live.part, partial(live.summarise, group, rows))

    def _show(self, task: Task, curves: Curves, describe: Callable[[], TrackedRun]) -> None:
        live, index = self._places[task.key]
        if not live.is_shown:
            live.is_shown, (started, _) = True, time_span([curves.timing])
            self._job.tracking.show(live.part, partial(live.batch.open_summary, "row", started))
        if live.batch.size.shows_runs:
            self._job.tracking.show(f"{live.part}.{index}", describe, is_single_run=True)
