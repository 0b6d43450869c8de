"""Makes the tables and figures of stored jobs again, and writes them into a folder."""

from collections.abc import Sequence
from typing import Any

from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.findings import TOLERANCE
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import FORMAT_VERSION, finite
from dispatch_ray.studies.commands import FilePath, as_folder, command
from dispatch_ray.studies.report.options import FigureFormat, OutsideOptions, ReportOptions


@command
def report(
    *directories: FilePath,
    format: FigureFormat = "pdf",
    output: FilePath = "report",
    against: str | None = None,
    outside: FilePath | Sequence[FilePath] | None = None,
    tolerance: float = TOLERANCE,
    columns: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Write the tables and figures of stored jobs, as LaTeX, Markdown and HTML.

    Several jobs are merged into one comparison. No search runs, and no job is changed.

    Parameters
    ----------
    *directories
        The folders of finished jobs of any kind. A store stands for all of its jobs.
    {options}

    Returns
    -------
    Result
        Its `rows` and `tests` are like those of `run`. `files` lists what is in its `directory`.

    Examples
    --------
    >>> jobs = [solve("sinha3", algorithm=name, runs=2, track=False) for name in ("de", "pso")]
    >>> merged = report(*(job.directory for job in jobs), format="png")
    >>> [row["algorithm"] for row in merged.rows], "main.tex" in merged.files
    (['de', 'pso'], True)
    """
    keywords = dict(locals())
    options, given = ReportOptions.from_keywords(keywords), OutsideOptions.from_keywords(keywords)
    if not directories:
        raise InputError("report needs the folder of at least one job")
    paths = list(map(as_folder, directories))

    from dispatch_ray.studies.report.folder import ReportFolder
    from dispatch_ray.studies.report.jobs import open_jobs
    from dispatch_ray.studies.report.merging import merge
    from dispatch_ray.studies.report.outside import add_outside_runs
    from dispatch_ray.studies.report.sections import build_document
    from dispatch_ray.studies.report.summary import summarise

    folder, observer = ReportFolder(options.output), current_observer.get()
    notes: list[str] = []

    def warn(text: str) -> None:
        notes.append(text)
        observer.warn(text)

    observer.stage("Reading the jobs")
    jobs = open_jobs(paths, warn)
    comparison, repeated = merge(jobs, warn)
    checked = add_outside_runs(comparison, given, warn)
    labels = comparison.labels
    if options.against is not None and options.against not in labels:
        if not labels:
            raise InputError("--against needs a study or a solve, but these jobs have no runs")
        raise unknown_name("algorithm", options.against, labels, "--against")

    observer.stage("Comparing")
    values: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "verb": "report",
        "name": jobs[0].name if len(jobs) == 1 else f"Report on {len(jobs):,} jobs",
        **summarise(comparison, jobs),
        "against": options.against or next(iter(labels), None),
        "jobs": [str(job.path) for job in jobs],
        "repeated_runs": repeated,
        "outside": checked,
        "tolerance": given.tolerance,
        "notes": notes,
        "directory": str(folder.path),
        "mlflow_run_id": None,
    }
    result = Result(finite(values))
    observer.stage("Drawing")
    folder.write(build_document(comparison, result, jobs), result, options.format)
    return result
