"""The actor that looks at the workers of its node. It takes no CPU from the cluster."""

from contextlib import suppress
from typing import Any

import psutil
import ray

_PING_SECONDS = 0.5
_FROZEN = (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP, psutil.STATUS_ZOMBIE)


class NodeMonitor:
    def __init__(self) -> None:
        self._processes: dict[int, psutil.Process] = {}
        self._pings: dict[int, Any] = {}

    def working(self, actors: dict[int, Any]) -> list[int]:
        """Return the ids of those processes that are in the middle of a call, and are not frozen.

        An actor that answers a ping is idle. If the driver still waits for it, a message was lost.
        """
        for process_id, actor in actors.items():
            with suppress(psutil.Error):
                self._processes.setdefault(process_id, psutil.Process(process_id))
            if process_id not in self._pings or ray.wait([self._pings[process_id]], timeout=0)[0]:
                self._pings[process_id] = actor.ping.remote()
        pings = [self._pings[process_id] for process_id in actors]
        answered = (
            ray.wait(pings, num_returns=len(pings), timeout=_PING_SECONDS)[0] if pings else []
        )
        return [each for each in actors if self._pings[each] not in answered and self._runs(each)]

    def end(self, process_id: int) -> None:
        """Kill a silent worker, so that its CPU comes free. A frozen one ignores Ray's request."""
        with suppress(KeyError, psutil.Error):
            self._processes.pop(process_id).kill()  # psutil refuses if the id has been reused.

    def _runs(self, process_id: int) -> bool:
        with suppress(KeyError, psutil.Error):
            return self._processes[process_id].status() not in _FROZEN
        return False
