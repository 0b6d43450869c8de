"""The calls that are in progress on workers, and what to do when each one ends."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from dispatch_ray.core.errors import RunError
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands.pool import Handle, WorkerLostError, WorkerMethod

_MAX_LOSSES = 4  # A job fails when this many workers die on the same work.
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Call:
    method: WorkerMethod
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None]
    on_loss: Callable[[], Sequence[Hashable]]
    """Puts the work back, and names each part of it by the point from which it will be repeated."""
    on_error: Callable[[Exception], None] | None = None
    """Without it, an error in the call ends the job."""


class Calls:
    """Each worker has at most one call. All callbacks run in the thread that calls `collect`."""

    def __init__(self, observer: Observer) -> None:
        self.busy: dict[Handle, Call] = {}
        self._observer = observer
        self._ended: SimpleQueue[tuple[Handle, Future[Any]] | None] = SimpleQueue()
        self._losses: Counter[Hashable] = Counter()

    def start(self, worker: Handle, call: Call) -> None:
        self.busy[worker] = call
        future = worker.submit(call.method, *call.arguments)
        future.add_done_callback(lambda _: self._ended.put((worker, future)))

    def wake(self) -> None:
        """Make `collect` return, from any thread."""
        self._ended.put(None)

    def collect(self) -> bool:
        """Wait briefly for a call to end, deal with all that have ended, and say if any had."""
        busy = len(self.busy)
        with suppress(Empty):
            ended = self._ended.get(timeout=_POLL_SECONDS)
            while True:
                if ended:
                    self._finish(*ended)
                ended = self._ended.get_nowait()
        return len(self.busy) < busy

    def _finish(self, worker: Handle, future: Future[Any]) -> None:
        call = self.busy.pop(worker)
        try:
            result = future.result()
        except WorkerLostError as loss:
            self._count(loss, call.on_loss())
        except Exception as error:
            if call.on_error is None:
                raise
            call.on_error(error)
        else:
            call.on_result(result)

    def _count(self, loss: WorkerLostError, work: Sequence[Hashable]) -> None:
        if not loss.is_first:
            return
        self._losses.update(work)
        if any(self._losses[part] >= _MAX_LOSSES for part in work):
            raise RunError(
                f"{_MAX_LOSSES} workers in a row died on the same work, which may be crashing"
                f" them or using up their memory. The last: {loss}"
            )
        self._observer.warn(
            f"A worker was lost: {loss}. Its work since the last saved state is replayed."
        )
