"""The interface to a pool of workers. The `cluster` package implements it with Ray."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.island import Task

WorkerMethod = Callable[..., Any]
"""A method of `Worker`, such as `Worker.run_batch`. Only its name is sent to the worker."""


class WorkerLostError(Exception):
    """A worker has died or has fallen silent, and its state is lost.

    If it went together with another one, as when their node dies, then `is_first` is false.
    """

    def __init__(self, cause: str, is_first: bool = True) -> None:
        super().__init__(cause)
        self.is_first = is_first


class WorkerInfo(NamedTuple):
    """The result of `Worker.install`. `seconds` is the set-up time, without compiling."""

    processor: str
    seconds: float


class Handle(Protocol):
    """A connection to one worker."""

    def submit(self, method: WorkerMethod, *arguments: Any) -> Future[Any]:
        """Begin a call. Its future always ends, perhaps with a `WorkerLostError`."""


class Pool(Protocol):
    slice_seconds: float
    """How long a call may work before it reports back."""
    is_remote: bool
    """Whether its workers may be on other machines."""
    worker_info: list[WorkerInfo]
    """The `WorkerInfo` of each worker that the current job has started."""

    @property
    def size(self) -> int:
        """The number of workers that the user has asked for, or else of the CPUs."""

    def prepare(self, wanted: int, problems: Sequence[Problem], samples: Sequence[Task]) -> None:
        """Begin to start up to `wanted` workers, each with `Worker.install(problems, samples)`."""

    def wait_for_start(self, seconds: float = math.inf) -> None:
        """Wait for the first worker, and briefly for the others that are starting."""

    def workers(self) -> Sequence[Handle]:
        """Return the live workers without waiting. Call it often, as it looks after them."""

    def lower_demand(self, wanted: int) -> None:
        """Stop asking for workers beyond this number."""


class LocalHandle:
    """A worker in this thread. Its call has ended when `submit` returns."""

    def __init__(self, target: object) -> None:
        self._target = target

    def submit(self, method: WorkerMethod, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._call(future, method, arguments)
        return future

    def _call(self, future: Future[Any], method: WorkerMethod, arguments: tuple[Any, ...]) -> None:
        try:
            future.set_result(getattr(self._target, method.__name__)(*arguments))
        except Exception as error:
            future.set_exception(error)
