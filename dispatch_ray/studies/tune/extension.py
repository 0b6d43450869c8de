"""Extends a finished sweep to more trials."""

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import JobFolder, job_header
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.options import StorageOptions
from dispatch_ray.studies.reuse import reuse_request


def refuse_unless_extensible(folder: JobFolder, trials: int) -> None:
    if folder.job["verb"] != "tune":
        raise InputError(f"{folder.path}: --trials extends a sweep, and this job is not one")
    if trials < folder.job["trials"]:
        raise InputError(
            f"{folder.path}: this sweep has {folder.job['trials']} trials, and --trials cannot"
            f" lower that to {trials}"
        )


def extend(job: Job, trials: int, track: bool) -> Result:
    """Run the longer sweep as a new job, which takes over the runs of this one.

    Optuna then proposes the same trials again, so the result is that of one long sweep.
    """
    header = job_header("tune", job.request["name"])
    request = {key: value for key, value in job.request.items() if key not in header}
    request |= {"trials": trials, "extends": job.folder.path.name} | reuse_request(job.folder.path)
    storage = StorageOptions(store=job.folder.store, track=track)
    job.observer.note(f"The sweep goes on to {trials} trials in a new job. This one is kept.")
    return Job.start("tune", header["name"], job.problems, request, storage, job.execution)
