"""The process that writes to MLflow, on the requests that `writer_handle.py` sends to it.

MLflow takes seconds to import, holds Python's lock while it works, and can wait minutes for a
server. In a process of its own, none of that can delay a search, and the driver can end it.
"""

import gc
import os
import pickle
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO

from filelock import FileLock

from dispatch_ray.core.errors import DispatchRayError
from dispatch_ray.core.files import write_text
from dispatch_ray.store.credentials import TrackingError, redact, team_server
from dispatch_ray.store.database import configure_mlflow, create_database
from dispatch_ray.store.experiments import DEFAULT_EXPERIMENT
from dispatch_ray.store.job_runs import JobRuns
from dispatch_ray.store.tracked_run import TrackedRun
from dispatch_ray.store.tracking import Tracker
from dispatch_ray.store.writer_handle import START_SECONDS, JobAddress, Reply

_SECONDS_AFTER_DRIVER = 10.0
_EXPERIMENT_FILE = ".mlflow-experiment"
_engines: set[Any] = set()  # SQLAlchemy's, with open connections


class Writer:
    """Works on one job at a time. Each public method is a request."""

    def __init__(self, replies: BinaryIO) -> None:
        self._replies = replies
        self._runs: JobRuns | None = None
        self.has_written = False

    def open(self, job: JobAddress, environment: Mapping[str, str], folder: str | None) -> None:
        """Take on a job, with the driver's present environment and working folder."""
        os.environ.clear()
        os.environ.update(environment)
        configure_mlflow()
        with suppress(OSError):
            os.chdir(folder or job.store)
        self._job, self._runs, self.has_written = job, None, False
        self._lock = FileLock(job.folder / ".mlflow-lock")

    def update(self, runs: Sequence[tuple[str, TrackedRun]]) -> bool:
        """Log these runs, and say whether the job's record needs no more of them."""
        self.has_written = True
        for part, run in runs:
            self._job_runs().update(part, run)
        return self._job_runs().is_settled

    def finish(self) -> str | None:
        self._job_runs().finish()
        return self._job_runs().run_id

    def stop(self, status: str) -> None:
        self._job_runs().stop(status)

    def delete(self) -> None:
        self._job_runs().delete()

    def close(self) -> None:
        self._runs, self.has_written = None, False
        self._lock.release(force=True)
        # The user may move or delete the database before the next job.
        while _engines:
            _engines.pop().dispose()

    def answer(self, method: str, arguments: Sequence[Any]) -> None:
        try:
            self._reply(Reply.DONE, getattr(self, method)(*arguments))
        except Exception as error:
            # A failed call may have had an effect, so the next one reads MLflow's state again.
            self._runs = None
            is_ours = isinstance(error, DispatchRayError | TrackingError)
            cause = "" if is_ours else f"{type(error).__name__}: "
            self._reply(Reply.FAILED, redact(f"{cause}{error}"))

    def _job_runs(self) -> JobRuns:
        if self._runs is None:
            job = self._job
            # The writer of a killed driver may still be marking this job's runs.
            self._lock.acquire()
            if not team_server() and not (job.store / "mlflow.db").exists():
                self._heartbeat(START_SECONDS)
                create_database(job.store)
                self._heartbeat(0.0)
            self._runs = self._tracker().runs_of(job.id, job.started)
        return self._runs

    def _tracker(self) -> Tracker:
        """A job remembers its experiment, so `resume` and `log` find its runs from any terminal."""
        path = self._job.folder / _EXPERIMENT_FILE
        before = path.read_text("utf-8") if path.exists() else DEFAULT_EXPERIMENT
        tracker = Tracker(self._job.store, before, self._heartbeat)
        if tracker.experiment_name != before:
            write_text(path, tracker.experiment_name)
        return tracker

    def _heartbeat(self, extra_seconds: float) -> None:
        self._reply(Reply.WORKING, extra_seconds)

    def _reply(self, kind: Reply, value: Any) -> None:
        with suppress(OSError):  # The driver has gone, and `_receive` deals with that.
            self._replies.write(pickle.dumps((kind, value)))
            self._replies.flush()


def main() -> None:
    writer = Writer(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # What a library prints must not get into the replies.
    requests: SimpleQueue[tuple[str, Sequence[Any]] | None] = SimpleQueue()
    threading.Thread(target=_receive, args=(writer, requests), daemon=True).start()
    _import_mlflow()
    while request := requests.get():
        writer.answer(*request)
    if writer.has_written:
        writer.answer("stop", ["KILLED"])
    os._exit(0)


def _import_mlflow() -> None:
    configure_mlflow()
    # Scanning MLflow's many long-lived objects for garbage would take much of the time.
    gc.disable()
    with suppress(Exception):  # The first request that needs MLflow reports the failure.
        import mlflow.store.tracking.sqlalchemy_store  # noqa: F401
        from sqlalchemy import Engine, event

        event.listen(Engine, "engine_connect", lambda connection: _engines.add(connection.engine))
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    gc.enable()


def _receive(writer: Writer, requests: SimpleQueue[Any]) -> None:
    """Pass on the requests. They end when the driver does, even if it is killed."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    requests.put(None)
    if writer.has_written:
        time.sleep(_SECONDS_AFTER_DRIVER)
    os._exit(0)
