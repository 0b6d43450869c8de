"""A pool of Ray actors that replaces lost actors and grows with the cluster.

The pool creates all the actors that the job can use, even if no CPU is free. Ray starts each one as
soon as it can, and an autoscaler adds nodes for those that wait. That demand ends with the driver,
even if the driver is killed, and it adds to the demand of other jobs.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import monotonic

import ray

from dispatch_ray.cluster import heartbeat
from dispatch_ray.cluster.handle import RayHandle, encode
from dispatch_ray.cluster.head import Head
from dispatch_ray.cluster.release import why_different
from dispatch_ray.core.errors import RunError
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import Handle, WorkerInfo
from dispatch_ray.islands.worker import Worker

_MAX_WAITING_ACTORS = 256  # More are created as these start.
_MAX_FAILED_STARTS = 4
_RETRY_SECONDS = 1.0  # for each start that has failed in a row, up to a minute
_POLL_SECONDS = 0.1
_UPKEEP_SECONDS = 0.25
_STRAGGLER_SECONDS = 10.0
_MESSAGE_AFTER_SECONDS = 3.0


class RayPool:
    slice_seconds = 1.0

    def __init__(self, max_workers: int | None, wait_limit: float | None = None) -> None:
        self._max_workers, self._wait_limit = max_workers, wait_limit or math.inf
        self.is_remote = not _started_by_this_process()
        self._head, self._heartbeats = Head(), heartbeat.Heartbeats(self.is_remote)
        self._handles: list[RayHandle] = []
        self._ready: list[RayHandle] = []
        self._changed: SimpleQueue[RayHandle] = SimpleQueue()
        self._wanted = self._failed_starts = self._announced = 0
        self._failed_at = -math.inf
        self.worker_info: list[WorkerInfo] = []

    @property
    def size(self) -> int:
        return self._max_workers or self._head.cpus

    def prepare(self, wanted: int, problems: Sequence[Problem], samples: Sequence[Task]) -> None:
        self._wanted = min(wanted, self._max_workers or wanted)
        if not self.is_remote:
            self._wanted = min(self._wanted, max(self._head.cpus, 1))
        self._installation = encode(Worker.install, problems, samples)
        self._ready, self.worker_info, self._failed_starts = [], [], 0
        self._upkeep_at, self._empty_since, self._has_said_waiting = 0.0, monotonic(), False
        free = int(ray.available_resources().get("CPU", 0))
        started = [handle for handle in self._handles if handle.identity]
        self._expected = max(len(started), min(self._wanted, len(started) + free))
        for handle in started:
            handle.install(self._installation)
        self._grow()
        # Installing may mean compiling, which can go on while the driver does other things.
        give_up_at = monotonic() + _MESSAGE_AFTER_SECONDS
        while self._count_started() < self._expected and monotonic() < give_up_at:
            self._attend(_POLL_SECONDS)

    def wait_for_start(self, seconds: float = math.inf) -> None:
        give_up_at, news_at = monotonic() + seconds, monotonic()
        while len(self._ready) < max(self._expected, 1) and monotonic() < give_up_at:
            if self._attend(_POLL_SECONDS):
                news_at = monotonic()
            if self._ready and monotonic() - news_at > _STRAGGLER_SECONDS:
                break  # A node that is slow to start joins the job later.
        self._announced = len(self._ready)

    def workers(self) -> Sequence[Handle]:
        self._attend(0.0)
        # Many workers may arrive together, and they get one note.
        if len(self._ready) > self._announced and len(self._ready) == self._count_started():
            self._announced = count = len(self._ready)
            current_observer.get().note(f"The job now has {count} worker{'s' * (count > 1)}.")
        self._announced = min(self._announced, len(self._ready))
        return self._ready

    def lower_demand(self, wanted: int) -> None:
        if wanted < self._wanted:
            self._wanted = wanted
            waiting = [handle for handle in self._handles if not handle.identity]
            # Ray starts actors in the order of their creation, so the last ones are given up.
            for handle in waiting[max(wanted - self._count_started(), 0) :]:
                self._remove(handle)

    def close(self) -> None:
        for handle in list(self._handles):
            self._remove(handle)
        for monitor in self._heartbeats.close():
            self._head.kill(monitor)
        self._head.close()

    def _count_started(self) -> int:
        return sum(handle.identity is not None for handle in self._handles)

    def _attend(self, seconds: float) -> bool:
        """Deal with the workers that have started, died or fallen silent. Say if there were any."""
        has_news = False
        with suppress(Empty):
            handle = self._changed.get(timeout=seconds) if seconds else self._changed.get_nowait()
            while True:
                has_news = True
                self._update(handle)
                handle = self._changed.get_nowait()
        if has_news or monotonic() >= self._upkeep_at:
            self._upkeep_at = monotonic() + _UPKEEP_SECONDS
            if not self._head.is_answering():
                return has_news  # No worker could be replaced, and trying would block.
            for handle in self._heartbeats.silent(self._handles):
                handle.give_up(
                    f"{handle.name} was silent for {heartbeat.REPLACED_AFTER_SECONDS:g} s"
                )
                self._lose(handle)
            self._grow()
            self._explain_waiting()
        return has_news

    def _update(self, handle: RayHandle) -> None:
        if handle.loss:
            return
        handle.notice_failure()
        if handle.loss:
            self._lose(handle)
        elif handle.start_up.done() and not handle.is_ready:
            answer = handle.start_up.result()
            if handle.identity:
                handle.is_ready, self._failed_starts = True, 0
                self._ready = [*self._ready, handle]
                self.worker_info.append(answer)
            elif cause := why_different(answer.host, answer.release):
                self._remove(handle)  # A `worker_pool` may be given another job.
                raise RunError(cause)
            else:
                handle.identity = answer
                handle.install(self._installation)

    def _lose(self, handle: RayHandle) -> None:
        self._remove(handle)
        if handle.is_ready:
            for other in self._ready:
                other.doubt()
            return
        if "No module named 'dispatch_" in str(handle.loss):
            raise RunError(
                "a node of the cluster does not have dispatch-ray. Install the same release on"
                " every node, or give the address to dispatch-ray and not to `ray.init`, so that it"
                " can send its code to the nodes."
            )
        # Many actors may have waited on a node that has died. They count as one failure.
        if handle.created_at > self._failed_at:
            self._failed_starts, self._failed_at = self._failed_starts + 1, monotonic()
            message = f"workers keep dying as they start. The last: {handle.loss}"
            if self._failed_starts >= _MAX_FAILED_STARTS and not self._ready:
                raise RunError(message)
            if self._failed_starts == _MAX_FAILED_STARTS:
                current_observer.get().warn(f"Some {message}. The job goes on with the others.")

    def _remove(self, handle: RayHandle) -> None:
        if not handle.loss:
            handle.give_up(f"{handle.name} is no longer needed")
        self._handles.remove(handle)
        self._ready = [each for each in self._ready if each is not handle]
        self._head.kill(handle.actor)

    def _grow(self) -> None:
        if monotonic() < self._failed_at + min(self._failed_starts * _RETRY_SECONDS, 60.0):
            return
        # CPUs that the cluster has already are all asked for at once.
        most = max(self._head.cpus, self._count_started()) + _MAX_WAITING_ACTORS
        for _ in range(min(self._wanted, most) - len(self._handles)):
            self._handles.append(RayHandle(self._changed.put))

    def _explain_waiting(self) -> None:
        if self._count_started() or not self._wanted:
            self._empty_since, self._has_said_waiting = monotonic(), False
            return
        waited, cpus = monotonic() - self._empty_since, self._head.cpus
        # Actors that have a CPU need a few seconds to start, which is no lack of capacity.
        if self._expected and not self.worker_info:
            waited -= heartbeat.REPLACED_AFTER_SECONDS
        if waited >= self._wait_limit:
            raise RunError(
                f"no CPU of the Ray cluster came free in {self._wait_limit:g} s (it has {cpus})."
                " Free some, add a node, raise --wait-limit, or use --backend local."
            )
        if waited >= _MESSAGE_AFTER_SECONDS and not self._has_said_waiting:
            self._has_said_waiting = True
            current_observer.get().warn(
                f"Waiting for a free CPU. The Ray cluster has {cpus}, and this job asks for"
                f" {len(self._handles)}. An autoscaler may need some minutes to add a node."
                + " --wait-limit limits the wait."
                * (self._wait_limit == math.inf)
            )


def _started_by_this_process() -> bool:
    """Tell whether this is a Ray on one machine, which no other node will join."""
    node = getattr(ray._private.worker, "_global_node", None)
    return bool(node and node.is_head())
