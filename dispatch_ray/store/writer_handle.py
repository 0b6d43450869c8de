"""Starts the process that writes to MLflow, sends it requests, and ends it if MLflow is silent."""

import atexit
import math
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, NamedTuple

from dispatch_ray.store.credentials import TrackingError
from dispatch_ray.store.database import OFFLINE

START_SECONDS = 120.0
"""The limit for importing MLflow or creating a database, in which no server is waited for."""
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from dispatch_ray.store.writer import main; main()"
)
_POLL_SECONDS = 0.25


class JobAddress(NamedTuple):
    store: Path
    folder: Path
    id: str
    started: float


class Reply(Enum):
    WORKING = auto()  # MLflow has answered one of the calls of a request
    DONE = auto()
    FAILED = auto()
    ENDED = auto()  # the process is gone


class _Process:
    def __init__(self) -> None:
        # In a session of its own, it outlives Ctrl-C and a kill for long enough to report them.
        self.popen = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | OFFLINE | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self.replies: SimpleQueue[tuple[Reply, Any]] = SimpleQueue()
        threading.Thread(target=self._receive, daemon=True).start()

    def send(self, request: object) -> None:
        assert self.popen.stdin
        data = memoryview(pickle.dumps(request))
        with suppress(OSError, ValueError):  # If the process is gone, its reply says so.
            while data:
                data = data[self.popen.stdin.write(data) :]

    def disconnect(self) -> None:
        """Let the process mark its running runs as killed, and then end."""
        assert self.popen.stdin
        self.popen.stdin.close()

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self.disconnect()

    def _receive(self) -> None:
        assert self.popen.stdout
        with self.popen.stdout, suppress(EOFError, OSError, pickle.UnpicklingError):
            replies = open(self.popen.stdout.fileno(), "rb", closefd=False)  # noqa: SIM115
            while True:
                self.replies.put(pickle.load(replies))
        self.replies.put((Reply.ENDED, self.popen.wait()))


_idle: list[_Process] = []
"""A process is kept for the next job, which then need not wait for the import of MLflow."""


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _take_process() -> _Process:
    with suppress(IndexError):
        while (process := _idle.pop()).popen.poll() is not None:
            process.disconnect()
        return process
    return _Process()


class WriterHandle:
    """One job's connection to a `Writer`. One thread at a time may make requests."""

    def __init__(self, job: JobAddress) -> None:
        self._process = _take_process()
        try:
            folder = str(Path.cwd())
        except OSError:
            folder = None
        self._opening: tuple[Any, ...] | None = job, dict(os.environ), folder
        self._waiting_since, self._limit, self._seconds_lost = math.inf, math.inf, 0.0
        self._failure: str | None = None
        self._is_busy = False

    @property
    def is_unused(self) -> bool:
        return self._opening is not None

    def limit_silence(self, seconds: float) -> None:
        """From now on, give up when MLflow is silent for this long. Before, there is no limit."""
        self._waiting_since, self._limit = monotonic(), seconds

    def request(self, method: str, *arguments: Any) -> Any:
        """Call a method of `Writer`, and wait for its result."""
        if opening := self._opening:
            self._opening = None
            self._exchange("open", opening, START_SECONDS)
        return self._exchange(method, arguments, 0.0)

    def abandon(self) -> None:
        """Stop without waiting. The process marks the running runs as killed, and then ends."""
        self._process.disconnect()

    def close(self) -> None:
        """Keep the process for the next job, or let it end if it is in the middle of a request."""
        if not (self._is_busy or self.is_unused):
            with suppress(TrackingError):
                self.request("close")
        if self._is_busy or self._failure or _idle:
            self._process.disconnect()
        else:
            _idle.append(self._process)

    def _exchange(self, method: str, arguments: tuple[Any, ...], extra_seconds: float) -> Any:
        if self._failure or self._is_busy:
            raise TrackingError(self._failure or "an earlier request was interrupted")
        self._is_busy, heard = True, monotonic()
        self._process.send((method, arguments))
        while True:
            try:
                kind, value = self._process.replies.get(timeout=_POLL_SECONDS)
            except Empty:
                if self._silence(heard) + self._seconds_lost > self._limit + extra_seconds:
                    self._process.kill()
                    self._failure = f"MLflow did not answer for {self._limit:.0f} s"
                    raise TrackingError(self._failure) from None
                continue
            if kind is Reply.WORKING:
                heard, extra_seconds = monotonic(), value
                continue
            self._is_busy = False
            if kind is Reply.DONE:
                return value
            # A locked database fails only after a long wait. Trying again must not double that.
            self._seconds_lost += self._silence(heard)
            if kind is Reply.ENDED:
                self._failure = f"the process that writes to MLflow ended with status {value}"
            raise TrackingError(self._failure or value)

    def _silence(self, heard: float) -> float:
        return max(monotonic() - max(heard, self._waiting_since), 0.0)
