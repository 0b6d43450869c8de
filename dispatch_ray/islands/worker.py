"""A worker hosts islands, carries out whole runs, or evaluates candidates for the driver."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from filelock import FileLock

from dispatch_kernels.runtime.compiling import cache_folder
from dispatch_kernels.runtime.processor import processor_name
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.deadline import clock
from dispatch_ray.core.findings import TaskFunction
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.host import Host, Order
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import Handle, LocalHandle, WorkerInfo
from dispatch_ray.islands.records import RunResult, Snapshot
from dispatch_ray.islands.run import Run
from dispatch_ray.problems.registry import family_by_id


class Worker(Host):
    def install(self, problems: Sequence[Problem], samples: Sequence[Task]) -> WorkerInfo:
        """Take a job's problems, and compile or load the kernels that its sample tasks need."""
        self.problems = problems
        for problem in problems:  # Imports are a part of the start-up, which no time limit counts.
            family_by_id(problem.family).import_kernels()
        # The lock makes one worker of a node compile, while the others wait and then load from the
        # cache. A job whose kernels are all cached takes no lock, so it waits for no other job.
        must_compile = needs_compiling(problems, samples)
        with FileLock(cache_folder() / "compiling.lock") if must_compile else nullcontext():
            started = clock()
            for task in samples:
                self._groups.clear()
                islands, limit = range(len(task.plan.algorithms)), task.plan.budget.time_limit
                order = Order(task.key, dict.fromkeys(islands, 0), 0.0, limit or math.inf)
                self.advance(order._replace(task=task, states={index: {} for index in islands}))
                for marker in _compiled_markers(problems, task):
                    marker.touch()
        self._groups.clear()
        return WorkerInfo(processor_name(), clock() - started)

    def run_batch(
        self, batch: Sequence[tuple[Task, Snapshot | None]], seconds: float
    ) -> list[RunResult | Snapshot]:
        """Carry out runs in order for about `seconds`, and return those that were started.

        The last of them is a `Snapshot` if it has not finished.
        """
        return_at = perf_counter() + seconds
        results: list[RunResult | Snapshot] = []
        for task, saved in batch:
            self._groups.pop(task.key, None)  # An error may have left its islands here.
            results.append(self._run_whole(Run(self.problems[task.case], task, saved), return_at))
            if perf_counter() >= return_at:
                break
        return results

    def _run_whole(self, run: Run, return_at: float) -> RunResult | Snapshot:
        key, islands = run.task.key, list(range(len(run.status)))
        while len(ready := np.flatnonzero(run.ready())):
            if not run.stopped_by and run.is_loaded.all() and perf_counter() >= return_at:
                run.keep(islands, self.export(key, islands, leaving=islands))
                return run.snapshot()
            order = run.order(ready, return_at - perf_counter())
            run.record(order, self.advance(order))
        return run.run_result(dict(enumerate(self.conclude(key, islands))))

    def evaluate(self, case: int, block: int, xs: Floats) -> tuple[Floats, float]:
        """Evaluate some candidates of an island that is elsewhere. Also return the seconds."""
        started = clock()
        return self.problems[case].evaluate_block(block, xs), clock() - started

    def run_task(self, function: TaskFunction, task: Any, seconds: float) -> Any:
        """Carry out one of a proof's tasks. It leaves no state on the worker."""
        return function(task, seconds)


def needs_compiling(problems: Sequence[Problem], samples: Sequence[Task]) -> bool:
    return not all(
        marker.exists() for task in samples for marker in _compiled_markers(problems, task)
    )


def _compiled_markers(problems: Sequence[Problem], task: Task) -> list[Path]:
    kind = type(problems[task.case]).__name__
    return [cache_folder() / f"{each.name}-{kind}.ready" for each in task.plan.algorithms]


class LocalPool:
    """One worker, in this process."""

    slice_seconds = 0.2
    size = 1
    is_remote = False

    def __init__(self) -> None:
        self._worker = Worker()
        self._handles = [LocalHandle(self._worker)]
        self.worker_info: list[WorkerInfo] = []

    def prepare(self, wanted: int, problems: Sequence[Problem], samples: Sequence[Task]) -> None:
        self._installation = problems, samples

    def wait_for_start(self, seconds: float = math.inf) -> None:
        self.worker_info = [self._worker.install(*self._installation)]

    def workers(self) -> Sequence[Handle]:
        return self._handles

    def lower_demand(self, wanted: int) -> None:
        pass
