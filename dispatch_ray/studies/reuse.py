"""Keeps the runs of a study or a sweep, so that a later job need not do them again.

A run is known by a hash of all that decides its result: the case's data, the user's code, the
settings and the seed. The release and the numerical libraries must be the same too.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.machine import NUMERICAL_LIBRARIES, library_versions, source_digest
from dispatch_ray.islands import packing
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.records import RunResult
from dispatch_ray.store.folders import JobFolder, Writers
from dispatch_ray.studies.code_locations import rewritten
from dispatch_ray.studies.commands import as_folder
from dispatch_ray.studies.job import Job

ARCHIVE = "runs.zip"
_FORMAT_VERSION = 1


def _reusable_folders(given: Any) -> list[str]:
    """Return the folders that the user has named, once they are known to be finished jobs."""
    folders = []
    for each in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        folder = JobFolder.open(as_folder(each))
        if folder.job["verb"] not in ("run", "tune"):
            raise InputError(f"{each}: only the runs of a study or a sweep can be reused")
        if not folder.is_finished:
            raise InputError(f"{each}: is not finished. Use `dispatch-ray resume` on it first.")
        folders.append(str(folder.path))
    return folders


def reuse_request(given: Any) -> dict[str, Any]:
    """Return what the request of a study or a sweep needs, to reuse runs and to keep its own."""
    return {"reuse": _reusable_folders(given), "source_digest": source_digest()}


class RunArchive:
    """Gives a job the runs of the earlier jobs under `reuse` in its request, and keeps its own."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._code = {entry["source"]: entry["hash"] for entry in job.request.get("code", ())}
        self._cases = [
            _digest([case["family"], rewritten(case["data"], self._code)])
            for case in job.request["cases"]
        ]
        self._earlier: dict[str, dict[str, Any]] = {}
        for folder in job.request.get("reuse", ()):
            self._earlier |= self._read(Path(folder))
        self._used: dict[str, str] = {}  # the identity of each run, by its key in this job

    @property
    def reused_runs(self) -> int:
        return sum(identity in self._earlier for identity in self._used.values())

    def take_over(self, tasks: Sequence[Task], are_spare: bool = False) -> int:
        """Mark the runs that an earlier job has done as finished. Return how many remain."""
        checkpoints, plans = self._job.checkpoints, dict[int, str]()
        for task in tasks:
            if id(task.plan) not in plans:
                plans[id(task.plan)] = self._describe(task)
            identity = f"{plans[id(task.plan)]}/{task.seed}"
            if identity in self._earlier and task.key not in checkpoints.finished:
                checkpoints.put(task.key, RunResult(**self._earlier[identity]))
            if not are_spare:
                self._used[task.key] = identity
        return sum(task.key not in checkpoints.finished for task in tasks)

    def writers(self) -> Writers:
        """A job that mixes two versions of any code keeps no runs."""
        request, finished = self._job.request, self._job.checkpoints.finished
        is_pure = request.get("source_digest") == source_digest() and not self._job.folder.changes()
        if not (is_pure and self._job.folder.is_stored):
            return {}
        runs = {identity: vars(finished[key]) for key, identity in self._used.items()}
        tree = {"version": _FORMAT_VERSION, "environment": _environment(), "runs": runs}
        return {ARCHIVE: lambda path: packing.save(path, tree, compressed=True)}

    def _describe(self, task: Task) -> str:
        # A plan's optimum follows from its case.
        plan, code = task.plan, self._job.request.get("code", ())
        algorithms = [
            [each.name, [c["hash"] for c in code if c["name"] == each.name], each.model_dump()]
            for each in plan.algorithms
        ]
        islands = asdict(plan.archipelago) if plan.archipelago.islands > 1 else None
        return _digest([self._cases[task.case], algorithms, asdict(plan.budget), islands])

    def _read(self, folder: Path) -> dict[str, dict[str, Any]]:
        path = folder / ARCHIVE
        cause = (
            f"It has no {ARCHIVE}. It may be from an earlier release, or it was resumed with"
            " changed code"
        )
        if path.exists():
            try:
                tree = packing.load(path)
                if tree["version"] > _FORMAT_VERSION:
                    cause = "It is from a newer dispatch-ray"
                elif not (cause := _differences(tree["environment"])):
                    return dict(tree["runs"])
            except packing.UNREADABLE as error:
                cause = f"Its {ARCHIVE} is damaged ({error})"
        self._job.observer.warn(
            f"No run of {folder} can be reused, so all are done again. {cause}."
        )
        return {}


def _environment() -> dict[str, str]:
    versions = library_versions()
    release = {"dispatch-ray": f"{versions['dispatch_ray']} (source {source_digest()})"}
    return release | {name: versions[name] for name in NUMERICAL_LIBRARIES}


def _differences(earlier: dict[str, str]) -> str:
    changed = [
        f"{name} {earlier.get(name)}, and this job has {now}"
        for name, now in _environment().items()
        if earlier.get(name) != now
    ]
    return f"It ran with {changed[0]}" if changed else ""


def _digest(tree: Any) -> str:
    return hashlib.sha256(json.dumps(tree, sort_keys=True).encode()).hexdigest()[:24]
