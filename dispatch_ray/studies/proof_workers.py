"""Decides when a proof's tasks move from this process to Ray's workers."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from dispatch_ray.core.deadline import Deadline
from dispatch_ray.core.findings import TaskFunction, map_in_process
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands.pool import Pool
from dispatch_ray.islands.task_map import map_on_pool
from dispatch_ray.studies.execution import open_pool, with_default_backend
from dispatch_ray.studies.options import ExecutionOptions

_MAX_WORKERS = 32  # No proof has more tasks at a time.
_START_SECONDS = 6.0  # With less time left, starting Ray could overrun the limit.
_LONG_PROOF_SECONDS = 5.0
_WORTHWHILE_SECONDS = 30.0


class ProofWorkers(ExitStack):
    """Supplies `ProofBudget.map`. A proof that never calls it never starts Ray."""

    def __init__(self, execution: ExecutionOptions, observer: Observer) -> None:
        super().__init__()
        self._execution, self._observer = execution, observer
        self._pool: Pool | None = None
        self.count = 1

    @property
    def backend(self) -> str:
        return "local" if self._pool is None else "ray"

    def map(self, function: TaskFunction, tasks: Sequence[Any], deadline: Deadline) -> list[Any]:
        if self._pool is None and len(tasks) > 1 and self._wants_ray(deadline):
            self._observer.stage("Starting Ray")
            execution = with_default_backend(self._execution, parallel=True)
            self._pool = self.enter_context(open_pool(execution, _MAX_WORKERS))
            self._pool.prepare(_MAX_WORKERS, [], [])
            self._pool.wait_for_start(deadline.remaining)
            self._observer.stage("Proving")
        if self._pool is None:
            return map_in_process(function, tasks, deadline)
        self.count = max(self.count, min(len(self._pool.workers()), len(tasks)))
        return map_on_pool(self._pool, function, tasks, deadline, self._observer)

    def _wants_ray(self, deadline: Deadline) -> bool:
        if with_default_backend(self._execution, parallel=False).backend == "ray":
            return deadline.remaining > _START_SECONDS
        is_long = deadline.elapsed > _LONG_PROOF_SECONDS
        return not self._execution.backend and is_long and deadline.remaining > _WORTHWHILE_SECONDS
