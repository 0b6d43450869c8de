"""What a job's result depends on besides its request: the user's code, versions and processor."""

from collections.abc import Collection, Iterable
from typing import Any

from dispatch_kernels.runtime.processor import processor_name
from dispatch_ray.core.code_hash import code_hash
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.machine import NUMERICAL_LIBRARIES, library_versions
from dispatch_ray.core.observer import Observer
from dispatch_ray.core.user_code.libraries import is_outside_python
from dispatch_ray.core.user_code.references import (
    known_object,
    reload_if_edited,
    require_files,
    resolve_reference,
)
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.code_locations import references_in

# A hash with no version also covers the libraries that came through `PYTHONPATH`.
_HASH_VERSION = 2


def initial_provenance(request: dict[str, Any]) -> dict[str, Any]:
    """Return what a new job stores beside its request."""
    objects = {source: known_object(source) for source in references_in(request)}
    code = [
        {"name": target.name, "source": source, "hash": code_hash(target), "version": _HASH_VERSION}
        for source, target in objects.items()
        if target is not None
    ]
    return {"versions": library_versions(), "processor": processor_name(), "code": code}


def changes_since(
    folder: JobFolder, accept: bool, supplied: Collection[str]
) -> list[dict[str, str]]:
    """Return what differs from the last time that the job ran.

    Changed code must be accepted, unless its reference is among those that the user has `supplied`.
    """
    job, changes = folder.job, []
    require_files(references_in(job))
    last = {(each["kind"], each["name"]): each["after"] for each in folder.changes()}

    def compare(kind: str, name: str, first: str | None, now: str) -> bool:
        before = last.get((kind, name), first)
        if before not in (None, now):
            changes.append({"kind": kind, "name": name, "before": str(before), "after": now})
        return before not in (None, now)

    versions = library_versions()
    for name in ("dispatch_ray", "python", *NUMERICAL_LIBRARIES):
        compare("version", name, job["versions"].get(name), versions[name])
    compare("processor", "processor", job.get("processor"), processor_name())
    new_python = any(change["name"] == "python" for change in changes)
    for entry in job.get("code", ()):  # the first release stored none
        name, source = entry["name"], entry["source"]
        if source not in supplied:
            reload_if_edited(source)
        target = resolve_reference(source, name)
        before, now = last.get(("code", name), entry["hash"]), code_hash(target)
        if (
            before != now
            and "version" not in entry
            and before == code_hash(target, is_outside_python)
        ):
            continue
        if compare("code", name, before, now) and not (accept or source in supplied):
            raise InputError(
                f"{folder.path}: the code of {name} has changed since this job was interrupted"
                f"{', or the new Python reads it differently' * new_python}. Its results would mix"
                " two versions. Undo the change, start a new job, or add --accept-changes."
            )
    return changes


def warn_of(changes: Iterable[dict[str, str]], observer: Observer) -> None:
    for change in changes:
        name, before, after = change["name"], change["before"], change["after"]
        if change["kind"] == "code":
            observer.warn(f"The code of {name} has changed, so this job mixes two versions of it.")
        else:
            observer.warn(
                f"This job began with {name} {before} and goes on with {after},"
                " so the result may differ from that of an uninterrupted run."
            )


def provenance(folder: JobFolder, processors: Iterable[str]) -> dict[str, Any]:
    """Return the result's record: how the job began, and each change that it met later."""
    job = folder.job
    return {
        "versions": job["versions"],
        "processor": ", ".join(sorted({job.get("processor", processor_name()), *processors})),
        "code": {entry["name"]: entry["hash"] for entry in job.get("code", ())},
        "changes": folder.changes(),
    }
