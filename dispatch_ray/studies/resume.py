"""`resume` and `log`: go on with stored jobs."""

import os
from pathlib import Path
from typing import Any

from dispatch_ray.core.errors import DispatchRayError, InputError, RunError
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.result import Result
from dispatch_ray.core.user_code import supplying
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.job import Job, explain, library_versions
from dispatch_ray.studies.options import split_options
from dispatch_ray.studies.placement import Placement

_DECIDE_THE_BITS = ("dispatch_ray", "numpy", "numba", "optuna")


def resume(directory: str | os.PathLike[str], **options: Any) -> Result:
    """Finish an interrupted job, and return what it would have. A finished one is just returned.

    Parameters
    ----------
    directory
        The job's folder, in the store.
    **options
        `backend`, `workers` and `address`, if it is to run elsewhere than before; and `track`.
        `using` lists the job's own `Model` and `Method`s, if they are in no file to import.
    """
    place, record = split_options(options, Placement, ["track", "using"])
    folder = JobFolder.open(Path(directory))
    job = _restore(folder, place)
    if folder.result() is None:
        now, then = library_versions(), folder.job["versions"]
        for name in _DECIDE_THE_BITS:
            if now[name] != then[name]:
                job.observer.warn(
                    f"This job began with {name} {then[name]} and goes on with {now[name]},"
                    " so it may not end with the bits of an unbroken run."
                )
    with supplying(record.get("using", ())):
        return job.carry_out(record.get("track", folder.job["track"]))


def log(directory: str | os.PathLike[str]) -> list[Result]:
    """Log a finished job to MLflow, or every one in a store. Nothing is logged twice."""
    logged = []
    paths = JobFolder.find(Path(directory))
    for path in paths:
        try:
            folder = JobFolder.open(path)
            result = folder.result()
            if result is None:
                raise InputError(f"{path}: is not finished. Use `dispatch-ray resume` on it.")
            job = _restore(folder, {})
        except InputError as error:
            if len(paths) == 1:
                raise
            current_observer.get().warn(str(error))
            continue
        try:
            with folder.owned():
                job.track(result)
        except DispatchRayError:
            raise
        except Exception as error:
            raise RunError(f"{path}: could not be logged: {explain(error)}") from error
        logged.append(result)
    return logged


def _restore(folder: JobFolder, place: dict[str, Any]) -> Job:
    try:
        stored = {} if place.get("backend") == "local" else dict(folder.job["placement"])
        if place:
            stored.pop("backend", None)
        placement = Placement.parse(stored | place)
        return Job(folder, placement.settled(parallel=True))
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder.path / 'job.json'}: is damaged ({explain(error)})") from None
