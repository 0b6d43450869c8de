"""Keeps a job's finished and unfinished runs, in memory for recovery and on disk for `resume`."""

from pathlib import Path
from time import perf_counter
from typing import Any

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands import packing
from dispatch_ray.islands.records import RunResult, Snapshot

FORMAT_VERSION = 2
# In version 1, all islands were saved in the same epoch, so their states imply these fields.
_FIELDS_OF_VERSION_1 = ("epoch", "arrivals")
_STORED_NAMES = {"statistics": "figures"}  # the fields that have another name in the files
_LEAST_INTERVAL_SECONDS = 2.0
_MAX_SHARE_OF_TIME = 0.02


class Checkpoints:
    """Writes each finished run once, in a numbered file, and all open runs together in one file.

    An open run is one that has not finished. Runs repeat exactly, so a damaged file only costs the
    time to do its runs again.
    """

    def __init__(self, folder: Path, observer: Observer) -> None:
        self.finished: dict[str, RunResult] = {}
        self.open: dict[str, Snapshot] = {}
        self.seconds = 0.0
        """The wall time spent searching, including that before the job was resumed."""
        self._folder, self._observer = folder, observer
        self._latest, self._previous = folder / "open.zip", folder / "open-previous.zip"
        self._unsaved: dict[str, RunResult] = {}
        self._file_count = 0
        self._has_warned = False
        self._interval = _LEAST_INTERVAL_SECONDS
        self._read()
        self.postpone()

    def put(self, key: str, state: RunResult | Snapshot) -> None:
        if isinstance(state, Snapshot):
            self.open[key] = state
        else:
            self.finished[key] = self._unsaved[key] = state
            self.open.pop(key, None)

    @property
    def due(self) -> bool:
        return perf_counter() >= self._due_at

    def postpone(self) -> None:
        self._due_at = perf_counter() + self._interval

    def save(self, snapshot_seconds: float = 0.0) -> None:
        """Write to disk, and schedule the next save so that saving takes little of the time."""
        started = perf_counter() - snapshot_seconds
        try:
            self._folder.mkdir(exist_ok=True)
            if self._unsaved:
                self._write(self._folder / f"finished-{self._file_count + 1:06}.zip", self._unsaved)
                self._file_count, self._unsaved = self._file_count + 1, {}
            if self._latest.exists():
                self._latest.replace(self._previous)
            self._write(self._latest, self.open)
        except OSError as error:
            if not self._has_warned:
                self._observer.warn(
                    f"{self._folder}: cannot save a checkpoint ({error.strerror}). The job goes on."
                )
            self._has_warned = True
        self._interval = max(
            _LEAST_INTERVAL_SECONDS, (perf_counter() - started) / _MAX_SHARE_OF_TIME
        )
        self.postpone()

    def _write(self, path: Path, runs: dict[str, Any]) -> None:
        fields = {key: _renamed(vars(state), _STORED_NAMES) for key, state in runs.items()}
        packing.save(path, {"version": FORMAT_VERSION, "seconds": self.seconds, "runs": fields})

    def _read(self) -> None:
        for path in sorted(self._folder.glob("finished-[0-9]*.zip")):
            self._file_count = int(path.stem.removeprefix("finished-"))
            self.finished |= self._load(path, RunResult, "Its runs are done again.") or {}
        for path, remedy in (
            (self._latest, "Going back to the checkpoint before it."),
            (self._previous, "Open runs start again."),
        ):
            runs = self._load(path, Snapshot, remedy) if path.exists() else None
            if runs is not None:
                self.open = {key: run for key, run in runs.items() if key not in self.finished}
                return

    def _load(self, path: Path, kind: type, remedy: str) -> dict[str, Any] | None:
        try:
            tree = packing.load(path)
            if tree["version"] in range(1, FORMAT_VERSION + 1):
                self.seconds = max(self.seconds, tree["seconds"])
                names = {stored: name for name, stored in _STORED_NAMES.items()}
                return {key: kind(**_renamed(run, names)) for key, run in tree["runs"].items()}
        except packing.UNREADABLE as error:
            self._observer.warn(f"{path} is damaged ({error}). {remedy}")
            return None
        raise InputError(f"{path} has format {tree['version']}, which needs a newer dispatch-ray")


def _renamed(fields: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {
        names.get(name, name): value
        for name, value in fields.items()
        if name not in _FIELDS_OF_VERSION_1
    }
