"""The driver's connection to one actor."""

import pickle
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

import cloudpickle

# Until this is imported, cloudpickle sends a copy of the class `recarray`, which does not work.
import numpy.rec  # noqa: F401
import ray
from ray.exceptions import RayTaskError

from dispatch_kernels.runtime.compiling import uses_stock_numba
from dispatch_kernels.runtime.selection import STOCK_NUMBA_VARIABLE
from dispatch_ray.cluster.actor import Identity, IslandActor
from dispatch_ray.cluster.futures import future_of
from dispatch_ray.core.errors import DispatchRayError, RunError
from dispatch_ray.islands.pool import WorkerLostError, WorkerMethod

# Ray must not restart an actor, or it would silently repeat a call on one that has lost its state.
_Actor: Any = ray.remote(num_cpus=1, max_restarts=0, scheduling_strategy="SPREAD")(IslandActor)


def encode(method: WorkerMethod, *arguments: Any) -> bytes:
    return bytes(cloudpickle.dumps((method.__name__, arguments)))


class RayHandle:
    """Ray ends its calls in a thread of its own. That thread only stores what has happened."""

    def __init__(self, on_change: Callable[["RayHandle"], None]) -> None:
        # A cluster's nodes do not inherit the driver's environment.
        environment = {STOCK_NUMBA_VARIABLE: "1"} if uses_stock_numba() else {}
        # Ray's record of each call for its dashboard would add a quarter to the cost of the call.
        self.actor = _Actor.options(enable_task_events=False).remote(environment)
        self.created_at = monotonic()
        self.identity: Identity | None = None
        self.loss: WorkerLostError | None = None
        self.answers = 0
        """The number of calls that have ended."""
        self.is_ready = False
        self._on_change = on_change
        self._pending: set[Future[Any]] = set()
        self._failure: BaseException | None = None
        self._ping: Future[Any] | None = None
        self.start_up = self._watch(self.actor.identity.remote())
        """The latest call of the start-up, which asks for the identity or installs a job."""
        self.start_up.add_done_callback(lambda _: on_change(self))

    @property
    def name(self) -> str:
        who = self.identity
        return f"process {who.process_id} on {who.host}" if who else "a process that was starting"

    @property
    def is_busy(self) -> bool:
        return bool(self._pending)

    def install(self, message: bytes) -> None:
        self.is_ready, self.start_up = False, self._send(message)
        self.start_up.add_done_callback(lambda _: self._on_change(self))

    def submit(self, method: WorkerMethod, *arguments: Any) -> Future[Any]:
        return self._send(encode(method, *arguments))

    def _send(self, message: bytes) -> Future[Any]:
        if self.loss:
            failed: Future[Any] = Future()
            failed.set_exception(self.loss)
            return failed
        return self._watch(self.actor.call.remote(message))

    def doubt(self) -> None:
        """Another worker was lost. Until this one answers, it may have gone with that one."""
        if self.identity and not self._is_in_doubt:
            self._ping = self._watch(self.actor.ping.remote())

    def notice_failure(self) -> None:
        if self._failure and not self.loss:
            self.give_up(f"{self.name} has died ({_summary(self._failure)})")

    def give_up(self, cause: str) -> None:
        """End all calls with a `WorkerLostError`."""
        self.loss = WorkerLostError(cause, is_first=not self._is_in_doubt)
        for future in list(self._pending):
            with suppress(InvalidStateError):  # Its answer may have come at this moment.
                future.set_exception(self.loss)
        self._pending.clear()

    @property
    def _is_in_doubt(self) -> bool:
        return self._ping is not None and not self._ping.done()

    def _watch(self, reference: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._pending.add(future)
        future_of(reference).add_done_callback(partial(self._end, future))
        return future

    def _end(self, future: Future[Any], ended: Future[Any]) -> None:
        error = ended.exception()
        if error and not isinstance(error, RayTaskError):
            self._failure = error
            self._on_change(self)
            return
        self.answers += 1
        self._pending.discard(future)
        with suppress(InvalidStateError):  # The worker was given up before its answer came.
            try:
                answer = ended.result()
                answer = pickle.loads(answer) if isinstance(answer, bytes) else answer
            except Exception as failure:
                future.set_exception(_translated(failure))
            else:
                future.set_result(answer)


def _translated(error: Exception) -> DispatchRayError:
    cause = error.cause if isinstance(error, RayTaskError) else error
    if isinstance(cause, DispatchRayError):
        translated = type(cause)(*cause.args)
    else:
        translated = RunError(f"a worker failed: {type(cause).__name__}: {cause}")
    translated.__cause__ = error
    return translated


def _summary(error: BaseException) -> str:
    """Return the end of Ray's message, which gives the cause after many lines of identifiers."""
    last_line = str(error).strip().rpartition("\n")[2]
    if "SYSTEM_ERROR" in last_line and "connection error" in last_line:
        return "it crashed or was killed, perhaps for lack of memory"
    return " ".join(last_line.split())[:300].rstrip(".") or type(error).__name__
