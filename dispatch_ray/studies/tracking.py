"""Sends the descriptions of a job's runs to MLflow, while the job computes and when it has ended.

The search only queues functions that describe runs. A thread calls them and passes the results to
the process that writes to MLflow, so the search never waits for either.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice

from dispatch_ray.core.errors import DispatchRayError, InputError
from dispatch_ray.core.observer import Observer
from dispatch_ray.store.credentials import TrackingError
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.store.tracked_run import TOP, TrackedRun, flattened
from dispatch_ray.store.writer_handle import JobAddress, WriterHandle
from dispatch_ray.studies.idle_cores import IdleCores

Describe = Callable[[], TrackedRun]

SILENCE_SECONDS = 20.0
_SILENCE_SECONDS_WHEN_STOPPED = 5.0
_FIRST_PAUSE_SECONDS, _SHORT_PAUSE_SECONDS = 0.5, 0.1
_UPDATE_SECONDS, _RETRY_SECONDS = 2.0, 10.0
_RUNS_PER_REQUEST = 20
_RUNS_PER_UPDATE_WHEN_BUSY = 2  # Each takes some tens of milliseconds from the search's cores.


class Tracking:
    """A job's record in MLflow."""

    def __init__(self, folder: JobFolder, observer: Observer) -> None:
        self._folder, self._observer = folder, observer
        self._writer: WriterHandle | None = None
        self._thread: threading.Thread | None = None
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._summaries: dict[str, Describe] = {}
        self._single_runs: dict[str, Describe] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """A result keeps its job, and a user may pickle or copy that result."""
        return Tracking, (self._folder, self._observer)

    @property
    def is_live(self) -> bool:
        return self._writer is not None

    @contextmanager
    def live(self, is_wanted: bool, is_new: bool) -> Iterator[None]:
        """Log what `show` is given inside the block, and mark a job that is stopped or fails."""
        if is_wanted:
            with suppress(OSError):  # `complete` tries again, and reports the failure.
                self._writer = self._start_writer()
        try:
            yield
        except BaseException as error:
            if isinstance(error, InputError) and is_new and not self._folder.checkpoints.exists():
                self._stop(None)  # The job was refused, and its folder is discarded too.
            else:
                self._stop("FAILED" if isinstance(error, Exception) else "KILLED")
            raise
        else:
            self._stop("FAILED")  # If the job is not complete here, its files are missing.
        finally:
            self._close()

    def show(self, part: str, describe: Describe, is_single_run: bool = False) -> None:
        """Queue a run, in place of any earlier description that is still waiting.

        The job appears in MLflow with the first call, which must be for the top run. `describe` is
        called in another thread. Single runs wait until their parents and other summaries are done.
        """
        if self._writer is None:
            return
        with self._lock:
            (self._single_runs if is_single_run else self._summaries)[part] = describe
        if self._thread is None:
            self._thread = threading.Thread(target=self._keep_up, args=[self._writer], daemon=True)
            self._thread.start()

    def complete(self, describe: Callable[[], TrackedRun | None]) -> str | None:
        """Log all that is missing of a finished job, and return the id of its top run."""
        writer = self._writer = self._writer or self._start_writer()
        try:
            writer.limit_silence(SILENCE_SECONDS)
            self._stopping.set()
            if (run := describe()) is None:
                return None
            if self._thread:
                self._thread.join()
            runs = flattened(self._with_job_tags(run))
            while request := list(islice(runs, _RUNS_PER_REQUEST)):
                if self._update(writer, request):
                    break
            run_id: str | None = writer.request("finish")
        except TrackingError:
            with suppress(TrackingError):
                writer.request("stop", "KILLED")
            raise
        except BaseException:
            writer.abandon()
            self._writer = None
            raise
        finally:
            self._close()
        if run_id is None:
            self._observer.note(
                f"The run {run.name!r} was deleted in MLflow, so it is not logged again."
                " To see it, restore it there."
            )
        return run_id

    def _start_writer(self) -> WriterHandle:
        folder = self._folder
        started = datetime.fromisoformat(folder.job["created"]).timestamp()
        self._stopping.clear()
        return WriterHandle(JobAddress(folder.store, folder.path, folder.job["id"], started))

    def _update(self, writer: WriterHandle, runs: list[tuple[str, TrackedRun]]) -> bool:
        try:
            return bool(writer.request("update", runs))
        except TrackingError:
            if self._thread is None:
                raise
            # The user may have deleted a run during the search. A second request finds that out.
            return bool(writer.request("update", runs))

    def _keep_up(self, writer: WriterHandle) -> None:
        # A job that ends or is refused within the first pause needs no live record.
        pause, idle_cores = _FIRST_PAUSE_SECONDS, IdleCores()
        while not self._stopping.wait(pause):
            has_idle_core = idle_cores.mean() > 0.5
            try:
                count = _RUNS_PER_REQUEST if has_idle_core else _RUNS_PER_UPDATE_WHEN_BUSY
                self._send_waiting(writer, count)
                is_behind = has_idle_core and len(self._single_runs) >= count
                pause = _SHORT_PAUSE_SECONDS if is_behind else _UPDATE_SECONDS
                if not has_idle_core:  # An update holds up one island, and the others wait for it.
                    pause *= 2
            except Exception:  # `complete` reports a failure that lasts.
                pause = _RETRY_SECONDS
            idle_cores = IdleCores()

    def _send_waiting(self, writer: WriterHandle, single_runs: int) -> None:
        with self._lock:
            taken = [
                (queue, part, queue[part])
                for queue, count in ((self._summaries, None), (self._single_runs, single_runs))
                for part in islice(queue, count)
            ]
        runs = [(part, describe()) for _, part, describe in taken]
        if runs:
            writer.request(
                "update", [(p, self._with_job_tags(r) if p == TOP else r) for p, r in runs]
            )
        with self._lock:
            for queue, part, describe in taken:
                latest = queue.pop(part)
                if latest is not describe:
                    queue[part] = latest

    def _stop(self, status: str | None) -> None:
        """Mark a job that will not be completed now. With no status, delete its run instead."""
        if self._writer is None or self._thread is None:
            return
        self._writer.limit_silence(_SILENCE_SECONDS_WHEN_STOPPED)
        self._stopping.set()
        self._thread.join()
        if status is None:
            if not self._writer.is_unused:
                with suppress(TrackingError):
                    self._writer.request("delete")
            return
        with suppress(Exception):
            self._send_waiting(self._writer, _RUNS_PER_UPDATE_WHEN_BUSY)
        with suppress(TrackingError):
            self._writer.request("stop", status)

    def _close(self) -> None:
        self._stopping.set()
        writer, self._writer, thread, self._thread = self._writer, None, self._thread, None
        if writer and thread and thread.is_alive():
            writer.abandon()
        elif writer:
            writer.close()
        with self._lock:
            self._summaries, self._single_runs = {}, {}

    def _with_job_tags(self, run: TrackedRun) -> TrackedRun:
        job = self._folder.job
        versions = {f"version.{name}": number for name, number in job["versions"].items()}
        tags = {"level": "job", "verb": job["verb"], "folder": self._folder.path.name, **versions}
        return replace(run, tags={**run.tags, **tags})


def explain(error: Exception) -> str:
    cause = " ".join(str(error).split())[:400]
    is_ours = isinstance(error, DispatchRayError | TrackingError)
    return cause if is_ours else f"{type(error).__name__}: {cause}"
