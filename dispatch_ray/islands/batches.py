"""Runs that wait in a queue, and go to the workers whole, in batches."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial

from dispatch_ray.islands.calls import Call, Calls
from dispatch_ray.islands.checkpoints import Checkpoints
from dispatch_ray.islands.island import GENERATION, Task, saved_status
from dispatch_ray.islands.placement import kinds_of_work
from dispatch_ray.islands.pool import Handle
from dispatch_ray.islands.records import RunResult, Snapshot
from dispatch_ray.islands.speeds import Speeds
from dispatch_ray.islands.worker import Worker

_MAX_BATCH_SIZE = 100
BATCH_SECONDS = 1.0


class Batches:
    """`queue` holds the runs that are needed now.

    Spare runs may be needed later. They go only to workers that would otherwise be idle.
    """

    def __init__(
        self,
        calls: Calls,
        speeds: Speeds,
        checkpoints: Checkpoints,
        on_state: Callable[[Task, RunResult | Snapshot], None],
    ) -> None:
        self._calls, self._speeds, self._checkpoints = calls, speeds, checkpoints
        self._on_state = on_state
        self.seconds = BATCH_SECONDS
        self.queue: deque[Task] = deque()
        self._spare: deque[Task] = deque()
        self._needed: set[str] = set()
        self._spare_keys: set[str] = set()
        self._out: set[str] = set()  # the runs that a worker has
        self._failed: set[str] = set()

    @property
    def has_needed_runs_out(self) -> bool:
        return not self._out.isdisjoint(self._needed)

    def begin(self, needed: Sequence[Task], spare: Iterable[Task]) -> None:
        self._needed = {task.key for task in needed}
        self.queue = deque(task for task in needed if task.key not in self._out)
        later = [task for task in spare if task.key not in self._checkpoints.finished]
        for key in self._spare_keys - self._needed - {task.key for task in later}:
            self._checkpoints.open.pop(key, None)
        self._spare_keys = {task.key for task in later} - self._needed - self._failed
        self._spare = deque(
            t for t in later if t.key in self._spare_keys and t.key not in self._out
        )

    def dispatch(self, idle: Iterable[Handle], workers: int) -> None:
        """Batches shrink near the end of the queue, so that all workers stay busy."""
        for worker in idle:
            if self.queue:
                size = min(math.ceil(len(self.queue) / (2 * workers)), _MAX_BATCH_SIZE)
                self._start(worker, [self.queue.popleft() for _ in range(size)], is_spare=False)
            elif self._spare:
                self._start(worker, [self._spare.popleft()], is_spare=True)

    def _start(self, worker: Handle, batch: list[Task], is_spare: bool) -> None:
        self._out.update(task.key for task in batch)
        work = [(task, self._checkpoints.open.get(task.key)) for task in batch]

        def finish(states: list[RunResult | Snapshot]) -> None:
            for (task, before), state in zip(work, states, strict=False):
                self._measure(worker, task, before, state)
                self._on_state(task, state)
            self._put_back(batch)

        def lose() -> list[Hashable]:
            if is_spare:
                self._give_up(batch)
                return []
            self._put_back(batch)
            return [(task.key, before and before.seconds) for task, before in work]

        give_up = partial(self._give_up, batch) if is_spare else None
        self._calls.start(
            worker, Call(Worker.run_batch, (work, self.seconds), finish, lose, give_up)
        )

    def _give_up(self, batch: list[Task], *_: Exception) -> None:
        """A spare run must not fail the job. If it is needed after all, it fails again then."""
        self._failed.update(task.key for task in batch)
        self._spare_keys -= self._failed
        self._put_back(batch)

    def _put_back(self, batch: list[Task]) -> None:
        for task in reversed(batch):
            self._out.remove(task.key)
            if task.key in self._checkpoints.finished:
                continue
            if task.key in self._needed:
                self.queue.appendleft(task)
            elif task.key in self._spare_keys:
                self._spare.appendleft(task)
            else:
                self._checkpoints.open.pop(task.key, None)

    def _measure(
        self, worker: Handle, task: Task, before: Snapshot | None, after: RunResult | Snapshot
    ) -> None:
        """Learn the worker's speed from a long run, for the time when such runs are spread."""
        if before and isinstance(after, Snapshot) and len(task.plan.algorithms) == 1:
            generations = _generations(after) - _generations(before)
            (kind,) = kinds_of_work(task)
            self._speeds.record(kind, worker, after.seconds - before.seconds, generations)


def _generations(snapshot: Snapshot) -> float:
    return sum(saved_status(island)[GENERATION] for island in snapshot.islands)
