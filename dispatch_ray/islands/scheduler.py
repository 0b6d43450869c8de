"""Carries out a list of runs on a pool, and keeps its workers busy.

While there are enough runs, each worker takes whole runs. With fewer runs than workers, their
islands are spread. With fewer islands than workers, the evaluations of a slow objective are spread.
The results are the same in each case.
"""

import math
from collections.abc import Callable, Sequence
from time import perf_counter

from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.observer import Observer
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.batches import BATCH_SECONDS, Batches
from dispatch_ray.islands.calls import Calls
from dispatch_ray.islands.checkpoints import Checkpoints
from dispatch_ray.islands.evaluations import Evaluations, useful_workers
from dispatch_ray.islands.history import Curves
from dispatch_ray.islands.interrupts import deferred_interrupts
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import Handle, Pool
from dispatch_ray.islands.records import RunResult, Snapshot
from dispatch_ray.islands.run import Run
from dispatch_ray.islands.speeds import Speeds
from dispatch_ray.islands.spread_runs import SpreadRuns

Progress = Callable[[float, float], None]
"""Receives the number of runs done, with a fraction for each open run, and the best score."""
Watcher = Callable[[Task, RunResult | Curves], None]
"""Receives the result of each run, and the curves of an open run about once a second.

Those curves are complete up to the last generation in their timing. It must return quickly.
"""

_WATCHING_SECONDS = 1.0
_WORKERS_WITH_SHORT_CALLS = 100


class Scheduler:
    def __init__(
        self, problems: Sequence[Problem], pool: Pool, checkpoints: Checkpoints, observer: Observer
    ) -> None:
        self._problems, self._pool = problems, pool
        self._checkpoints, self._observer = checkpoints, observer
        self._calls, speeds = Calls(observer), Speeds()
        self._batches = Batches(self._calls, speeds, checkpoints, self._record)
        self._spread = SpreadRuns(self._calls, speeds, pool.slice_seconds, self._record)
        self._evaluations = Evaluations(problems, self._calls, speeds)
        self._last_run_seconds = math.inf
        self._is_saving = False
        self._watch_at = 0.0
        self.watcher: Watcher | None = None
        self.most_workers = 1
        """The largest number of workers that have had work at the same time."""

    def run(
        self, tasks: Sequence[Task], progress: Progress, spare: Sequence[Task] | None = None
    ) -> list[RunResult]:
        """Return the results in the order of the tasks. Finished runs are not done again.

        A job that will ask for more runs passes `spare`, the ones that it may ask for. They fill
        the time of idle workers. Without it, the demand for workers falls as the runs finish.
        """
        finished = self._checkpoints.finished
        self._open = {task.key: task for task in tasks if task.key not in finished}
        if self._open:
            self._total, self._is_last = len(tasks), spare is None
            self._has_time_limit = any(task.plan.budget.time_limit for task in tasks)
            self._useful = sum(map(self._useful_workers, self._open.values()))
            self._best, self._shares = math.inf, dict[str, float]()
            self._batches.begin(list(self._open.values()), spare or ())
            self._counted_until = perf_counter()
            try:
                with deferred_interrupts(self._observer) as interrupted:
                    while self._open and not interrupted.is_set():
                        if self._step(may_advance=True):
                            self._report(progress)
                    if self._open:
                        self._wind_down()
            except BaseException:
                self._evaluations.close()
                raise
            finally:
                self._count_time()
        return [finished[task.key] for task in tasks]

    def _step(self, may_advance: bool) -> bool:
        """Give work to the idle workers, wait briefly, and say whether any call has ended."""
        workers = self._pool.workers()
        # The driver serves one call at a time, so the calls of many workers must last longer.
        stretch = max(len(workers) / _WORKERS_WITH_SHORT_CALLS, 1.0)
        self._spread.slice_seconds = stretch * self._pool.slice_seconds
        self._batches.seconds = stretch * BATCH_SECONDS
        if may_advance:
            self._spread_if_few(len(workers))
            self._spread.use(self._hosts(workers))
        self._spread.dispatch(may_advance)
        self._evaluations.dispatch(workers)
        in_use = self._spread.hosts_in_use()
        # Islands in the driver may need any worker at any moment.
        if may_advance and in_use.issubset(workers):
            idle = [each for each in workers if each not in self._calls.busy and each not in in_use]
            self._batches.dispatch(idle, len(workers))
        if self.most_workers < len(workers):
            working = sum(each in self._calls.busy or each in in_use for each in workers)
            self.most_workers = max(self.most_workers, working)
        has_news = self._calls.collect()
        self._save_if_due()
        return has_news

    def _spread_if_few(self, workers: int) -> None:
        """Take runs out of the queue, once there are too few to give each worker a whole one."""
        # Runs with a time limit must all get the same resources, so the last ones get no more.
        count = self._total if self._has_time_limit else len(self._open)
        queue = self._batches.queue
        if count >= max(workers, 2) and not self._spread.runs:
            return
        for _ in range(len(queue)):
            task = queue.popleft()
            saved = self._checkpoints.open.get(task.key)
            # A short run would be over before spreading it had paid off.
            if saved or self._last_run_seconds >= BATCH_SECONDS or self._spread.runs:
                self._spread.add(Run(self._problems[task.case], task, saved))
            else:
                queue.append(task)

    def _hosts(self, workers: Sequence[Handle]) -> Sequence[Handle]:
        """Return the hosts for islands: the workers, or else threads that share all workers."""
        tasks = [run.task for run in self._spread.runs]
        islands = sum(task.plan.archipelago.islands for task in tasks)
        if 0 < islands < len(workers) and all(map(self._evaluations.is_worthwhile, tasks)):
            return self._evaluations.hosts(islands, len(workers))
        return workers

    def _useful_workers(self, task: Task) -> int:
        return useful_workers(self._problems[task.case], task.plan)

    def _record(self, task: Task, state: RunResult | Snapshot) -> None:
        self._checkpoints.put(task.key, state)
        if task.key not in self._open:
            return
        self._best = state.improvements[:, Improvement.BEST_SCORE].min(initial=self._best)
        if isinstance(state, Snapshot):
            if self.watcher:
                self.watcher(task, Curves(state.improvements, state.samples, state.timing))
            self._shares[task.key] = Run(self._problems[task.case], task, state).share_done
            return
        if self.watcher:
            self.watcher(task, state)
        del self._open[task.key]
        self._shares.pop(task.key, None)
        self._last_run_seconds = state.seconds
        self._useful -= self._useful_workers(task)
        if self._is_last:
            self._pool.lower_demand(self._useful)

    def _report(self, progress: Progress) -> None:
        runs = self._spread.runs
        shares = self._shares | {run.task.key: run.share_done for run in runs}
        done = self._total - len(self._open) + sum(shares.values())
        progress(done, min([self._best, *(run.best for run in runs)]))
        if self.watcher and perf_counter() >= self._watch_at:
            self._watch_at = perf_counter() + _WATCHING_SECONDS
            for run in runs:
                self.watcher(run.task, run.history.curves())

    def _save_if_due(self) -> None:
        if self._checkpoints.due and not self._is_saving:
            self._spread.begin_export()
            self._is_saving = True
        if self._is_saving and not self._spread.is_exporting:
            started = perf_counter()
            self._keep_snapshots()
            self._count_time()
            self._checkpoints.save(self._spread.export_seconds + perf_counter() - started)
            self._is_saving = False

    def _wind_down(self) -> None:
        """Let the calls in progress end, and fetch the states of all islands."""
        self._spread.begin_export()
        while (
            self._spread.is_exporting or self._batches.has_needed_runs_out
        ) and self._pool.workers():
            self._step(may_advance=False)
        self._keep_snapshots()

    def _keep_snapshots(self) -> None:
        for run in self._spread.runs:
            if (snapshot := run.snapshot()).answer.size:
                self._checkpoints.put(run.task.key, snapshot)

    def _count_time(self) -> None:
        now = perf_counter()
        self._checkpoints.seconds += now - self._counted_until
        self._counted_until = now
