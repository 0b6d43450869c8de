"""Arranges the tables and figures of a comparison as a document."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from dispatch_ray.analysis.figures import to_png
from dispatch_ray.analysis.profiles import plot_profiles, share_within
from dispatch_ray.analysis.rank_plot import plot_critical_difference
from dispatch_ray.core.formats import number, percentage
from dispatch_ray.studies.compare.answer_table import answer_tables
from dispatch_ray.studies.compare.case_drawings import CaseDrawings
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Run, study_comparison
from dispatch_ray.studies.compare.front_tables import front_tables
from dispatch_ray.studies.compare.notes import Record, caveats
from dispatch_ray.studies.compare.rank_tables import rank_tables
from dispatch_ray.studies.compare.run_lengths import Profile, profiles
from dispatch_ray.studies.compare.tables import effort_table, objective_table
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.display.document import (
    Document,
    Drawing,
    Image,
    Part,
    Section,
    Table,
    file_stems,
    plain_row,
)
from dispatch_ray.studies.display.html import html_page
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.views import run_params


def report_files(
    job: Job, result: Record, groups: Sequence[RunGroup], runs: Sequence[Sequence[Run]]
) -> dict[str, bytes]:
    """Return the page and the figures of a study's own folder."""
    sections = comparison_sections(study_comparison(job, result, groups, runs), result)
    made = f"First seed {job.request['seed']}. {as_text(job.request['versions'])}"
    document = Document(result["name"], [*sections, Section("Versions", [made])])
    images: dict[str, bytes] = {}
    total = len(document.drawings())

    def render(drawing: Drawing) -> Image:
        job.observer.progress(len(images) / total, "")
        figure, path = drawing.draw(), f"{drawing.key}.png"
        images[path] = to_png(figure)
        width, height = figure.get_size_inches()
        return Image(drawing.key, drawing.caption, path, width, height, images[path])

    page = html_page(document.with_images(render))
    return images | {"report.html": page.encode(errors="replace")}


def study_drawings(comparison: Comparison, result: Record) -> list[Drawing]:
    """Return the figures that a study's own folder has, and those that it leaves out as empty."""
    parts = list(_overall_parts(comparison, result))
    for index, stem in enumerate(_stems(comparison)):
        drawings = CaseDrawings(comparison, index, stem)
        parts += [*drawings.of_all_runs(), *drawings.of_fronts()]
    return [part for part in parts if isinstance(part, Drawing)]


def comparison_sections(
    comparison: Comparison, result: Record, against: str | None = None, with_answers: bool = False
) -> list[Section]:
    """`with_answers` adds what needs the answers of the runs, and the figures of single runs."""
    sections = []
    if result["rows"]:
        tables = [objective_table(result, against), effort_table(result), *front_tables(result)]
        tests = [*rank_tables(result, against), *_overall_parts(comparison, result)]
        sections.append(Section("Results", [*tables, *result["findings"], *tests]))
    for index, stem in enumerate(_stems(comparison)):
        case, drawings = comparison.cases[index], CaseDrawings(comparison, index, stem)
        parts: list[Part] = [_case_sentence(case), *caveats([result["cases"][index]])]
        if with_answers:
            parts += answer_tables(case, result["cases"][index], stem)
        parts += drawings.of_all_runs()
        if with_answers:
            parts += [*drawings.of_fronts(), *drawings.of_best_runs(), *drawings.of_best_answer()]
        stand_in = " (stand-in data)" if case.problem.metadata.stand_in else ""
        sections.append(Section(case.name + stand_in, parts + _settings(case)))
    return sections


def _stems(comparison: Comparison) -> list[str]:
    return file_stems([case.name for case in comparison.cases], "case")


def _overall_parts(comparison: Comparison, result: Record) -> Iterator[Part]:
    stand_in = " (stand-in data)" if any(case["stand_in"] for case in result["cases"]) else ""
    if found := result["tests"]["friedman"]:
        ranks, over = found["mean_ranks"], f" over {found['blocks']:,} {found['over']}{stand_in}"
        draw = partial(plot_critical_difference, ranks, found["critical_difference"], over)
        name, all_tie = "critical-difference", len(set(ranks.values())) == 1
        yield Drawing(name, name, f"Critical-difference diagram{over}.", draw, all_tie)
    for profile in profiles(comparison):
        title, is_alone = f"Evaluations to {profile.goal}{stand_in}", len(profile.ratios) == 1
        draw = partial(plot_profiles, profile.ratios, title)
        yield Drawing(profile.name, profile.name, f"Performance profile. {title}.", draw, is_alone)
        if not is_alone:
            yield _profile_table(profile, title)


def _profile_table(profile: Profile, title: str) -> Table:
    factors = {"quickest": 1, "within 2×": 2, "within 10×": 10, "at all": math.inf}
    rows = [
        plain_row(name, *(percentage(share_within(ratios, each)) for each in factors.values()))
        for name, ratios in profile.ratios.items()
    ]
    count = len(next(iter(profile.ratios.values())))
    note = f"A performance profile. Problems: {count:,}, each a case with a seed. Ties all count."
    return Table(profile.name, title, ("algorithm", *factors), [rows], notes=[note])


def _case_sentence(case: CaseRuns) -> str:
    problem, baseline = case.problem, case.baseline
    parts = [problem.metadata.source, f"Data: {as_text(problem.settings())}"]
    if baseline.objective is not None:
        value = f"{number(baseline.objective)} {problem.objective_unit}".rstrip()
        parts.append(f"{baseline.name.capitalize()} is {value} ({baseline.source})")
    if not baseline.is_proven and case.bound is not None:
        parts.append(f"The proven bound is {number(case.bound)} {problem.objective_unit}".rstrip())
    return ". ".join(filter(None, parts)) + "."


def _settings(case: CaseRuns) -> list[Part]:
    return [
        f"Settings of {series.label}: {as_text(run_params({}, series.search))}."
        for series in case.series
        if series.search
    ]


def as_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in values.items())
