"""The table that sets each algorithm's best answer beside the others', as dispatch papers do."""

import math
from collections.abc import Iterator

from dispatch_ray.core.formats import common_format, with_unit
from dispatch_ray.studies.compare.comparison import CaseRuns, has_answer
from dispatch_ray.studies.compare.notes import Record, caveats
from dispatch_ray.studies.compare.tables import with_best_in_bold
from dispatch_ray.studies.display.document import Cell, Table, plain_row

_SINGULAR_MARK = "s"
_MAX_COLUMNS = 16


def answer_tables(case: CaseRuns, description: Record, stem: str) -> Iterator[Table]:
    """Yield the case's table, if its family has one. `description` is its entry in the result."""
    problem, is_front = case.problem, case.problem.objective_count > 1
    kept = {series.label for series in case.ranking[:_MAX_COLUMNS]}
    runs = {
        series.label: series.runs[case.median_front(series)]
        if is_front
        else series.best_run(problem.sense)
        for series in case.series
        if series.label in kept
    } | case.answers
    runs = {
        label: run
        for label, run in runs.items()
        if has_answer(run) and (run["feasible"] or not is_front)
    }
    columns = [problem.answer_entries(case.answer_of(run)) for run in runs.values()]
    if not columns or not columns[0]:
        return

    values: list[list[Cell]] = []
    totals: list[list[Cell]] = []
    sizes = [abs(each.value) for own in columns for each in own if math.isfinite(each.value)]
    digits = common_format([max(sizes, default=0.0)])
    for entries in zip(*columns, strict=True):
        cells = [
            Cell(_text(each.value, digits), mark=_SINGULAR_MARK * each.is_singular_point)
            for each in entries
        ]
        (totals if entries[0].is_total else values).append([Cell(entries[0].label), *cells])
    feasible = [at for at, run in enumerate(runs.values()) if run["feasible"]]
    if not is_front:
        objectives = [run["objective"] for run in runs.values()]
        cells = [Cell(_text(each, common_format(objectives))) for each in objectives]
        cells = with_best_in_bold(cells, problem.sense, feasible if len(runs) > 1 else ())
        totals.append([Cell(with_unit(problem.objective_name, problem.objective_unit)), *cells])
    if len(feasible) < len(runs):
        totals.append(
            plain_row("feasible", *("yes" if r["feasible"] else "no" for r in runs.values()))
        )

    notes = caveats([description])
    if any(cell.mark for row in values for cell in row):
        notes.append(
            f"The mark {_SINGULAR_MARK} shows a singular point, to within 0.0001 MW: a valve point,"
            " an output or ramp limit, or the edge of a prohibited zone or of a fuel's range."
        )
    if len(kept) < len(case.series):
        notes.append(f"These are the {len(kept)} algorithms with the best medians.")
    subject = "the best answer of each algorithm"
    if is_front:
        subject = "the best compromise of each algorithm's front of median hypervolume"
    stand_in = " (stand-in data)" if problem.metadata.stand_in else ""
    blocks = [block for block in (values, totals) if block]
    yield Table(
        f"{stem}-answers", f"{case.name}{stand_in}: {subject}", ["", *runs], blocks, 1, notes
    )


def _text(value: float | None, digits: str) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:z{digits}}"
