"""The tables of a study with several objectives."""

from collections.abc import Iterator
from itertools import groupby

from dispatch_ray.core.formats import common_format, percentage
from dispatch_ray.studies.compare.notes import Record, case_cell, caveats
from dispatch_ray.studies.compare.tables import with_best_in_bold
from dispatch_ray.studies.display.document import Cell, Row, Table, plain_row

_COLUMNS = {"median_hypervolume": -1, "iqr_hypervolume": 0, "median_igd": 1}


def front_tables(result: Record) -> Iterator[Table]:
    if "fronts" not in result:
        return
    cases = {case["case"]: case for case in result["cases"]}
    notes = caveats([cases[name] for name in dict.fromkeys(r["case"] for r in result["fronts"])])

    def by_case(key: str) -> Iterator[tuple[Cell, list[Record]]]:
        for name, rows in groupby(result[key], lambda row: row["case"]):
            yield case_cell(cases[name]), list(rows)

    headers = ["case", "algorithm", "median hypervolume", "IQR", "median IGD"]
    blocks = [_medians(case, rows) for case, rows in by_case("fronts")]
    yield Table("fronts", "Quality of the fronts", headers, blocks, 2, notes, ["case"])

    if "compromises" in result:
        blocks = [_compromises(case, rows) for case, rows in by_case("compromises")]
        caption = "Best compromise of each algorithm's front of median hypervolume"
        headers = ["case", "algorithm", "objective", "best compromise"]
        own = ["The best compromise has the largest sum of linear fuzzy memberships.", *notes]
        yield Table("compromises", caption, headers, blocks, 3, own, ["case"])

    if "coverage" in result:
        blocks = [
            [[case, *plain_row(r["algorithm"], r["of"], percentage(r["coverage"]))] for r in rows]
            for case, rows in by_case("coverage")
        ]
        own = ["The mean share of the second's points that the first dominates or equals.", *notes]
        headers = ["case", "first", "second", "coverage"]
        yield Table("coverage", "Set coverage", headers, blocks, 3, own, ["case"])


def _medians(case: Cell, rows: list[Record]) -> list[Row]:
    columns = []
    for key, sense in _COLUMNS.items():
        values = [row[key] for row in rows]
        # The IQR has the digits of the hypervolume that it belongs to.
        digits = common_format(row[key if sense else "median_hypervolume"] for row in rows)
        cells = plain_row(*("-" if value is None else f"{value:{digits}}" for value in values))
        among = range(len(rows)) if sense and len(rows) > 1 else ()
        columns.append(with_best_in_bold(cells, sense, among))
    return [[case, Cell(r["algorithm"]), *cells] for r, *cells in zip(rows, *columns, strict=True)]


def _compromises(case: Cell, rows: list[Record]) -> list[Row]:
    digits = common_format([max(abs(row["value"]) for row in rows)])
    return [
        [case, *plain_row(row["algorithm"], row["objective"], f"{row['value']:z{digits}}")]
        for row in rows
    ]
