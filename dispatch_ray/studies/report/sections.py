"""Puts a report together: the comparison, the proofs and checks, the sweeps, and the sources."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from dispatch_ray.core.formats import number, percentage
from dispatch_ray.core.result import Result
from dispatch_ray.studies.compare.comparison import Comparison
from dispatch_ray.studies.compare.notes import case_cell, caveats, objective_title
from dispatch_ray.studies.compare.report import as_text, comparison_sections
from dispatch_ray.studies.display.document import (
    Document,
    Drawing,
    Part,
    Section,
    Table,
    file_stems,
    plain_row,
)
from dispatch_ray.studies.display.study_lines import sweep_lines
from dispatch_ray.studies.report.jobs import StoredJob
from dispatch_ray.studies.tune.figures import figures, sweep_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_TRIALS = 10
_SWEEP_CAPTIONS = {"history": "the value of each trial", "importances": "which parameters matter"}


def build_document(comparison: Comparison, result: Result, jobs: Sequence[StoredJob]) -> Document:
    sections = comparison_sections(comparison, result, result.against, with_answers=True)
    if single := [job for job in jobs if job.result.verb in ("prove", "check")]:
        sections.insert(bool(result.rows), Section("Proofs and checks", [_answers_table(single)]))
    sweeps = [job for job in jobs if job.result.verb == "tune"]
    stems = file_stems([f"tune {job.name}" for job in sweeps], "tune")
    for job, stem in zip(sweeps, stems, strict=True):
        sections.append(Section(sweep_title(job.result), list(_sweep_parts(job, stem))))
    sources = [f"{job.path.name}: {as_text(job.job.request['versions'])}." for job in jobs]
    return Document(result.name, [*sections, Section("Sources", [*sources, *result.notes])])


def _answers_table(jobs: Sequence[StoredJob]) -> Table:
    cases = [{**job.result, "case": job.cases[0].name} for job in jobs]
    rows = [
        [
            case_cell(case),
            *plain_row(case["verb"], case["status"], objective_title(case)),
            *plain_row(number(case["objective"]), number(case["bound"]), percentage(case["gap"])),
            *plain_row("-" if case["violation"] is None else f"{case['violation']:.2g}"),
        ]
        for case in cases
    ]
    headers = ("case", "command", "status", "objective", "value", "bound", "gap", "violation")
    return Table("proofs", "Proofs and checks", headers, [rows], 4, caveats(cases))


def _sweep_parts(job: StoredJob, stem: str) -> Iterator[Part]:
    result, title = job.result, sweep_title(job.result)
    yield from (f"{line.label.capitalize()}: {line.text}." for line in sweep_lines(result))

    sense = 1 if result.direction == "minimize" else -1
    complete = [t for t in result.history if t["state"] == "complete" and t["value"] is not None]
    best = sorted(complete, key=lambda trial: sense * trial["value"])[:_MAX_TRIALS]
    names = list(dict.fromkeys(name for trial in best for name in trial["params"]))
    rows = [
        plain_row(
            str(trial["trial"]),
            number(trial["value"]),
            *(_setting(trial["params"].get(name, "-")) for name in names),
        )
        for trial in best
    ]
    notes = [
        f"The value is the {result.measure}.",
        *(f"Stand-in data in {n}." for n in result.stand_in),
    ]
    if rows:
        headers = ["trial", "value", *names]
        yield Table(f"{stem}-trials", f"{title}: the best trials", headers, [rows], 1, notes)
    for kind, caption in _SWEEP_CAPTIONS.items():
        if result[kind]:
            draw = partial(_sweep_figure, job, kind)
            yield Drawing(f"{stem}-{kind}", kind, f"{title}: {caption}.", draw)


def _sweep_figure(job: StoredJob, kind: str) -> "Figure":
    return figures(job.job, job.result)[kind]


def _setting(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
