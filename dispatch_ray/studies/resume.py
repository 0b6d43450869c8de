"""`load`, `resume` and `log`: the commands that work on stored jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dispatch_ray.core.errors import DispatchRayError, InputError, RunError
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.code_locations import match_supplied, references_in, relocated, remember
from dispatch_ray.studies.commands import (
    Count,
    FilePath,
    as_folder,
    command,
)
from dispatch_ray.studies.execution import with_default_backend
from dispatch_ray.studies.job import Job, explain
from dispatch_ray.studies.options import (
    Backend,
    ExecutionOptions,
    ResumeOptions,
    TrackSwitch,
)
from dispatch_ray.studies.provenance import changes_since, warn_of
from dispatch_ray.studies.tune.extension import extend, refuse_unless_extensible


def load(directory: FilePath) -> Result:
    """Return the result of a stored job. Nothing is computed or written.

    Parameters
    ----------
    directory
        The job's folder, as in a result's `directory`, or the `result.json` in it.

    Returns
    -------
    Result
        The result as it was first returned.

    Raises
    ------
    InputError
        If the folder holds no job, if the job is not finished, or if its files are damaged.

    Examples
    --------
    >>> result = solve("sinha3", track=False)
    >>> load(result.directory) == result
    True
    """
    path = as_folder(directory)
    return _finished_result(JobFolder.open(path.parent if path.name == "result.json" else path))


@command
def resume(
    directory: FilePath,
    *,
    accept_changes: bool = False,
    using: Any = None,
    trials: Count | None = None,
    backend: Backend | None = None,
    workers: Count | None = None,
    address: str | None = None,
    wait_limit: float | None = None,
    track: bool | None = None,
) -> Result:
    """Finish an interrupted job. The result is the same as if it had not been interrupted.

    The job runs where it ran before, and is logged if it was to be logged, unless the options
    say otherwise.

    Parameters
    ----------
    directory
        The job's folder, in the store.
    {options}

    Returns
    -------
    Result
        The job's result. If the job was already finished, it is returned as it is.

    Examples
    --------
    >>> try:
    ...     result = solve("sinha3", track=False)
    ... except Interrupted as interruption:
    ...     result = resume(interruption.directory)
    >>> resume(result.directory).status
    'optimal'
    """
    keywords = dict(locals())
    options, folder = ResumeOptions.from_keywords(keywords), JobFolder.open(as_folder(directory))
    switch = TrackSwitch.from_keywords(keywords)
    with _explaining_damage(folder):
        if options.trials:
            refuse_unless_extensible(folder, options.trials)
        is_extended = bool(options.trials and options.trials > folder.job["trials"])
        moves = match_supplied(folder, using)
        folder = relocated(folder, moves)
        changes = []
        if is_extended or not folder.result():
            changes = changes_since(folder, options.accept_changes, moves.values())
    job = _job_in(folder, ExecutionOptions.given_in(keywords))
    if moves:
        _load_models(job)
    if folder.is_finished:
        changes = []  # The longer sweep is a job of its own, which mixes no versions.
    if changes or moves:
        warn_of(changes, job.observer)
        with folder.owned():
            remember(folder, moves)
            if changes:
                folder.add_changes(changes)
    is_tracked = folder.job["track"] if track is None else switch.track
    result = job.execute(is_tracked, is_last=not is_extended)
    return extend(job, options.trials, is_tracked) if options.trials and is_extended else result


def _load_models(job: Job) -> None:
    """Load the user's models now, so that a wrong one is refused before anything is recorded."""
    for problem, record in zip(job.problems, job.request["cases"], strict=True):
        if references_in(record) and not problem.why_no_population_search:
            problem.kernel_data()


def log(directory: FilePath) -> list[Result]:
    """Log a finished job to MLflow, or every job in a store. Nothing is logged twice.

    Parameters
    ----------
    directory
        A job's folder, or a store.

    Returns
    -------
    list of Result
        The results that are now in MLflow.

    Examples
    --------
    >>> result = solve("sinha3", track=False)
    >>> (logged,) = log(result.directory)
    >>> result.mlflow_run_id is None, logged.mlflow_run_id is None
    (True, False)
    """
    logged = []
    paths = JobFolder.find(as_folder(directory))
    for path in paths:
        try:
            folder = JobFolder.open(path)
            result, job = _finished_result(folder), restore_job(folder, {})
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


def restore_job(folder: JobFolder, overrides: dict[str, Any]) -> Job:
    """Rebuild a stored job. `overrides` holds the execution options that the user gave."""
    return _job_in(relocated(folder, {}), overrides)


def _job_in(folder: JobFolder, overrides: dict[str, Any]) -> Job:
    with _explaining_damage(folder):
        stored = {} if overrides.get("backend") == "local" else dict(folder.job["placement"])
        if overrides:
            stored.pop("backend", None)
        execution = ExecutionOptions.parse(stored | overrides)
        return Job(folder, with_default_backend(execution, parallel=True))


def _finished_result(folder: JobFolder) -> Result:
    if (result := folder.result()) is None:
        raise InputError(f"{folder.path}: is not finished. Use `dispatch-ray resume` on it.")
    return result


@contextmanager
def _explaining_damage(folder: JobFolder) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder.path / 'job.json'}: is damaged ({explain(error)})") from None
