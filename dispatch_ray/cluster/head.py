"""The pool's requests to the cluster's head. They wait in a thread, since the head may be dead."""

from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import monotonic
from typing import Any

import ray

from dispatch_ray.core.errors import RunError

SILENCE_LIMIT_SECONDS = 30.0
_INTERVAL_SECONDS = 2.0
_CLOSING_SECONDS = 5.0
_LONGEST_TICK_SECONDS = 1.0


class Head:
    def __init__(self) -> None:
        self.cpus = int(ray.cluster_resources().get("CPU", 0))
        self._unwanted: SimpleQueue[Any] = SimpleQueue()
        self._is_abandoned = Event()
        self._silent_seconds, self._checked_at = 0.0, monotonic()
        self._thread = Thread(target=self._serve, daemon=True)
        self._thread.start()

    def kill(self, actor: Any) -> None:
        self._unwanted.put(actor)

    def is_answering(self) -> bool:
        """Tell whether the head answers, or raise an error if it has been silent for too long."""
        self._silent_seconds += min(monotonic() - self._checked_at, _LONGEST_TICK_SECONDS)
        self._checked_at = monotonic()
        if self._silent_seconds >= SILENCE_LIMIT_SECONDS:
            raise RunError(
                f"the head of the Ray cluster has been silent for {SILENCE_LIMIT_SECONDS:g} s."
                " The job can go on from its last checkpoint, on this cluster or on another."
            )
        return self._silent_seconds < 3 * _INTERVAL_SECONDS

    def close(self) -> None:
        self._unwanted.put(None)
        self._thread.join(
            0.0 if self._silent_seconds >= SILENCE_LIMIT_SECONDS else _CLOSING_SECONDS
        )
        # A request that came after Ray was shut down would start a new Ray.
        self._is_abandoned.set()

    def _serve(self) -> None:
        while True:
            try:
                actor = self._unwanted.get(timeout=_INTERVAL_SECONDS)
            except Empty:
                actor = False
            if actor is None or self._is_abandoned.is_set() or not ray.is_initialized():
                return
            with suppress(Exception):  # A failure counts as silence.
                if actor is False:
                    self.cpus = int(ray.cluster_resources().get("CPU", 0))
                else:
                    ray.kill(actor)
                self._silent_seconds = 0.0
