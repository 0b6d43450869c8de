"""Spreads the evaluations of a slow objective over the workers.

The islands then live in threads of the driver. Such a thread waits inside its kernel while the
workers evaluate its candidates, so any algorithm works unchanged, and the driver repeats the rows
of a lost worker.
"""

import heapq
from collections import deque
from collections.abc import Hashable, Sequence
from concurrent.futures import Future
from contextvars import copy_context
from dataclasses import dataclass, field
from itertools import count
from threading import Thread
from time import monotonic
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import RunError
from dispatch_ray.core.plan import Plan
from dispatch_ray.core.problem import REPAIR_BLOCK, Problem
from dispatch_ray.islands.calls import Call, Calls
from dispatch_ray.islands.host import Host
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import Handle, LocalHandle, WorkerMethod
from dispatch_ray.islands.speeds import Speeds
from dispatch_ray.islands.worker import Worker

_LEAST_CALL_SECONDS = 0.01  # A call costs the driver about a millisecond.
_LONGEST_CALL_SECONDS = 0.5  # Short calls even out evaluations that take unequal times.
_CALL_DELAY_SECONDS = 0.003
_LEAST_MEASURED_ROWS = 200
_request_numbers = count()


def useful_workers(problem: Problem, plan: Plan) -> int:
    """Return the number of workers that one run could keep busy."""
    return plan.archipelago.islands * _workers_per_island(plan, problem.evaluation_seconds)


def _workers_per_island(plan: Plan, evaluation_seconds: float) -> int:
    batch = max(algorithm.batch_size for algorithm in plan.algorithms)
    return max(min(batch, int(batch * evaluation_seconds / _LEAST_CALL_SECONDS)), 1)


@dataclass
class _Request:
    """One batch of an island. `parts` holds the finished pieces by their first row."""

    case: int
    block: int
    xs: Floats
    number: int = field(default_factory=_request_numbers.__next__)
    parts: dict[int, Floats] = field(default_factory=dict)
    rows_done: int = 0
    result: Future[Floats] = field(default_factory=Future)


class Evaluations:
    def __init__(self, problems: Sequence[Problem], calls: Calls, speeds: Speeds) -> None:
        self._problems, self._calls, self._speeds = problems, calls, speeds
        self._hosts: list[Handle] = []
        self._queue: deque[tuple[_Request, range]] = deque()
        self._open: dict[int, _Request] = {}
        self._due_at: dict[Handle, float] = {}
        self._spent = np.zeros((len(problems), 2))  # each case's seconds and evaluations
        self._is_closed = False
        self._driver = LocalHandle(Worker(problems))
        self._islands = self.workers_per_island = 1

    def is_worthwhile(self, task: Task) -> bool:
        """Judge by the workers' own times, since the driver has timed only one point."""
        problem, (seconds, rows) = self._problems[task.case], self._spent[task.case]
        is_measured = rows >= _LEAST_MEASURED_ROWS
        each = seconds / rows if is_measured else problem.evaluation_seconds
        return _workers_per_island(task.plan, each) > 1

    def hosts(self, islands: int, workers: int) -> list[Handle]:
        """Return a host in the driver for each island."""
        self._islands, self.workers_per_island = islands, max(workers // islands, 1)
        while len(self._hosts) < islands:
            senders = [
                problem.evaluating_through(_Sender(self, case))
                for case, problem in enumerate(self._problems)
            ]
            self._hosts.append(_ThreadHandle(Host(senders)))
        return self._hosts[:islands]

    def evaluate(self, case: int, block: int, xs: Floats) -> Floats:
        """Wait in an island's thread until the workers have evaluated all rows."""
        request = _Request(case, block, xs.copy())
        self._open[request.number] = request
        try:
            if self._is_closed:
                raise RunError("the job has ended")
            self._queue.append((request, range(len(xs))))
            self._calls.wake()
            return request.result.result()
        finally:
            del self._open[request.number]

    def close(self) -> None:
        """End the threads that still wait, after an error or a second Ctrl-C."""
        self._is_closed = True
        for request in list(self._open.values()):
            request.result.cancel()

    def dispatch(self, workers: Sequence[Handle]) -> None:
        if self._queue and self._is_quicker_here(self._queue[0][0], workers):
            self._start(self._driver, *self._queue.popleft(), 0.0)
        while self._queue and any(worker not in self._calls.busy for worker in workers):
            shares = self._shares(workers)
            if not shares:
                return
            for worker, (size, cost) in shares.items():
                if self._queue:
                    request, rows = self._queue.popleft()
                    if rows[size:]:
                        self._queue.appendleft((request, rows[size:]))
                    self._start(worker, request, rows[:size], cost)

    def _is_quicker_here(self, request: _Request, workers: Sequence[Handle]) -> bool:
        """A lone island may ask for one point, as `cjade` does. A call would only add its delay."""
        if len(request.xs) > 1 or self._islands > 1 or not workers:
            return False
        here = self._problems[request.case].evaluation_seconds
        there = self._speeds.costs(_kind(request), workers).min() + _CALL_DELAY_SECONDS
        # A long evaluation here would keep the driver from looking after the workers.
        return bool(here < there and here < _LONGEST_CALL_SECONDS)

    def _shares(self, workers: Sequence[Handle]) -> dict[Handle, tuple[int, float]]:
        """Return the rows for each idle worker, and its seconds for each row.

        Each row is planned for the worker that would finish it first, even if that one is busy.
        """
        first, now = self._queue[0][0], monotonic()
        typical = max(self._problems[first.case].evaluation_seconds, 1e-6)
        costs = np.nan_to_num(self._speeds.costs(_kind(first), workers), nan=typical).tolist()
        # A worker that is overdue may be frozen, so it is expected to take as long again.
        free_in = [
            abs(self._due_at.get(worker, now) - now) if worker in self._calls.busy else 0.0
            for worker in workers
        ]
        heap = [(wait + cost, i) for i, (wait, cost) in enumerate(zip(free_in, costs, strict=True))]
        heapq.heapify(heap)
        sizes, horizon = [0] * len(workers), max(_LONGEST_CALL_SECONDS, *costs)
        for _ in range(sum(len(rows) for _, rows in list(self._queue))):
            ends_in, i = heap[0]
            if ends_in > horizon:
                break
            sizes[i] += 1
            heapq.heapreplace(heap, (ends_in + costs[i], i))
        return {
            worker: (max(size, int(_LEAST_CALL_SECONDS / cost)), cost)
            for worker, size, cost in zip(workers, sizes, costs, strict=True)
            if size and worker not in self._calls.busy
        }

    def _start(self, worker: Handle, request: _Request, rows: range, cost: float) -> None:
        def finish(answer: tuple[Floats, float]) -> None:
            request.parts[rows.start], seconds = answer
            request.rows_done += len(rows)
            self._spent[request.case] += seconds, len(rows) * (request.block != REPAIR_BLOCK)
            self._speeds.record(_kind(request), worker, seconds, len(rows))
            if request.rows_done == len(request.xs):
                parts = [request.parts[first] for first in sorted(request.parts)]
                request.result.set_result(np.concatenate(parts))

        def put_back() -> list[Hashable]:
            self._queue.appendleft((request, rows))
            return [(request.number, row) for row in rows]

        def fail(error: Exception) -> None:
            """The island's thread raises the error, and adds the island and the generation."""
            if not request.result.done():
                request.result.set_exception(error)

        self._due_at[worker] = monotonic() + cost * len(rows)
        arguments = request.case, request.block, request.xs[rows.start : rows.stop]
        self._calls.start(worker, Call(Worker.evaluate, arguments, finish, put_back, fail))


def _kind(request: _Request) -> Hashable:
    return request.case, request.block


@dataclass(frozen=True)
class _Sender:
    """The `Evaluator` of one case."""

    evaluations: Evaluations
    case: int

    @property
    def workers(self) -> int:
        return self.evaluations.workers_per_island

    def __call__(self, block: int, xs: Floats) -> Floats:
        return self.evaluations.evaluate(self.case, block, xs)


class _ThreadHandle(LocalHandle):
    def submit(self, method: WorkerMethod, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        call = self._call, future, method, arguments
        Thread(target=copy_context().run, args=call, daemon=True).start()
        return future
