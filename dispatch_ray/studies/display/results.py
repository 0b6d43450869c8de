"""A result as data frames, as figures, and as a table in a notebook."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.curve_files import CURVES, RUNS
from dispatch_ray.studies.display.answer_lines import Line, answer_lines
from dispatch_ray.studies.display.html import tag, to_html
from dispatch_ray.studies.display.study_lines import study_sentences, study_tables, sweep_lines
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.resume import restore_job
from dispatch_ray.studies.views import SOLUTION

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from dispatch_ray.analysis.figures import Figures

# The first table of each command is its default.
_TABLES = {
    "solve": ("solution", "runs", "curves"),
    "prove": ("solution",),
    "check": ("solution",),
    "run": ("summary", "runs", "curves"),
    "tune": ("trials",),
    "report": ("summary",),
}


def data_frame(result: Result, name: str | None) -> "DataFrame":
    import pandas as pd

    names = _TABLES[result["verb"]]
    name = names[0] if name is None else name
    if name not in names:
        raise unknown_name(f"table of {result['verb']},", str(name), names)
    if name == "solution":
        return _solution(result)
    if name == "summary":
        return pd.DataFrame(result["rows"])
    if name == "trials":
        return pd.DataFrame([_without(row, "params") | row["params"] for row in result["history"]])
    if name == "runs" and result["verb"] == "solve":
        return pd.DataFrame([_without(row, "solution") for row in result["runs"]])
    with _folder(result).file(RUNS if name == "runs" else CURVES).open("rb") as file:
        return pd.read_parquet(file)


def _solution(result: Result) -> "DataFrame":
    import pandas as pd

    if result["solution"] is None:
        raise InputError(f"this result of {result['case']} holds no solution")
    try:
        return pd.DataFrame(result._solution_columns or solution_columns(result))
    except InputError:
        # The user's model may be gone, while the table of its answer is still there.
        if not (file := _folder(result).file(SOLUTION)).exists():
            raise
        return pd.read_csv(file, float_precision="round_trip")


def solution_columns(result: Result) -> dict[str, list[Any]]:
    problem = _job(result).problems[0]
    return problem.tabulate(problem.read_answer(result["solution"], {}))


def _without(row: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != key}


def figures(result: Result) -> "Figures":
    from dispatch_ray.analysis.figures import Figures

    if result["verb"] == "report":
        raise InputError(f"a report's figures are files, in {result['directory']}/figures")
    try:
        drawn = _job(result).figures(result)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    for each in drawn.values():
        _shown_in_notebooks(each)
    return drawn if isinstance(drawn, Figures) else Figures(drawn)


def figure(result: Result, name: str) -> "Figure":
    drawn = figures(result)
    if not drawn and not drawn.on_request:
        raise InputError("this result has no figures")
    if name not in drawn and name not in drawn.on_request:
        raise unknown_name("figure", str(name), drawn or drawn.on_request)
    return _shown_in_notebooks(drawn[name])


def _shown_in_notebooks(figure: "Figure") -> "Figure":
    """Without this, a notebook draws a figure only after pyplot has made one."""
    from dispatch_ray.analysis.figures import to_png

    vars(figure)["_repr_png_"] = partial(to_png, figure)
    return figure


def html(result: Result) -> str:
    if result["verb"] in ("run", "report"):
        parts = list(map(to_html, study_tables(result)))
        parts += [tag("p", sentence) for sentence in study_sentences(result)]
        lines: list[Line] = []
    else:
        parts = []
        lines = list(sweep_lines(result) if result["verb"] == "tune" else answer_lines(result))
    if result["directory"]:
        lines.append(Line("result", result["directory"]))
    return "".join(parts) + _labelled_lines(lines)


def _labelled_lines(lines: Iterable[Line]) -> str:
    rows = (f"<tr>{tag('th', label)}{tag('td', text)}</tr>" for label, text, _ in lines)
    # The classes keep a notebook from reading the text between two dollar signs as mathematics.
    return (
        "<style>.dispatch-ray td { text-align: left !important }</style>"
        f'<table class="dispatch-ray tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
    )


def _folder(result: Result) -> JobFolder:
    if result._job is not None:
        folder: JobFolder = result._job.folder
        return folder
    if result["directory"] is None:
        raise InputError("this is a copy of a result that was not stored, so its files are gone")
    return JobFolder.open(Path(result["directory"]))


def _job(result: Result) -> Job:
    job: Job = result._job or restore_job(_folder(result), {})
    return job
