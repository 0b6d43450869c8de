"""The Ray actor, which passes every call to a `Worker`."""

import os
import pickle
import socket
from typing import Any, NamedTuple

import ray

from dispatch_ray.cluster.release import release


class Identity(NamedTuple):
    host: str
    node_id: str
    process_id: int
    release: dict[str, str]


class IslandActor:
    def __init__(self, environment: dict[str, str]) -> None:
        # The kernels read their environment variables when the first call imports them.
        os.environ.update(environment)
        self._worker: Any = None

    def identity(self) -> Identity:
        node_id = ray.get_runtime_context().get_node_id()
        return Identity(socket.gethostname(), node_id, os.getpid(), release())

    def ping(self) -> None:
        """An actor answers one call at a time, so an answer shows that it is alive and idle."""

    def call(self, message: bytes) -> bytes:
        """Ray passes bytes much faster than it passes small arrays."""
        if self._worker is None:
            from dispatch_ray.islands.worker import Worker

            self._worker = Worker()
        method, arguments = pickle.loads(message)
        return pickle.dumps(getattr(self._worker, method)(*arguments))
