"""Reads the answers of an outside algorithm, from a table or from JSON."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dispatch_ray import tables
from dispatch_ray.core.errors import InputError, short_repr
from dispatch_ray.tables import Column, Grid, Table, TableOptions, as_text, is_number, quote
from dispatch_ray.tables.parsing.cells import ABSENT, is_blank
from dispatch_ray.tables.parsing.files import decode, read_bytes
from dispatch_ray.tables.parsing.limits import MAX_FILE_BYTES, MAX_NAME_LENGTH

_CLAIMS = ("objective", "seconds", "evaluations")
_SCHEMA = tables.Schema(
    "the outside results",
    (
        Column("case", "casename system testsystem problem instance caso", kind="text"),
        Column("algorithm", "method solver algo algoritmo metodo", kind="text"),
        Column("run", "seed trial runno runid runnumber execucao", required=True, kind="text"),
        Column("objective", "cost totalcost fuelcost bestcost fitness profit hypervolume custo"),
        Column("seconds", "time runtime cputime elapsed tempo"),
        Column("evaluations", "evals nfe nfev fes functionevaluations"),
    ),
    example="case,run,p1,p2,p3",
)
_NOT_SECONDS = re.compile(r"(?i)[(\[/_ ](?:ms|msec|[uµ]s|min|minutes?|h|hours?)\b")
_JSON_EXAMPLE = '[{"case": "sinha3", "run": 1, "solution": [300, 400, 150]}]'


@dataclass
class OutsideRun:
    """One run as its file states it. `place` names it in messages.

    From a table, the `solution` holds the run's cells by header, and `is_table` is true.
    """

    place: str
    case: str | None
    algorithm: str
    run: str
    solution: Any
    objective: float | None = None
    seconds: float | None = None
    evaluations: float | None = None
    is_table: bool = False


def read_outside(path: Path, options: TableOptions) -> tuple[list[OutsideRun], list[str]]:
    """Return the runs, and notes on how the file was read."""
    if path.suffix.lower() == ".json":
        return list(_json_runs(path, options.encoding)), []
    fits = partial(tables.has_header, schema=_SCHEMA, options=options)
    grid = tables.read_grid(path, options, _SCHEMA.subject, fits)
    table = tables.arrange(_with_text_headers(grid), _SCHEMA, options)
    return list(_table_runs(table, path.stem)), table.notes


def _with_text_headers(grid: Grid) -> Grid:
    """A header such as `run,hour,1,2,3` would pass for data, so write its numbers as units."""
    header, *rows = grid.rows
    meanings = _SCHEMA.match_all([as_text(cell) for cell in header.cells[:4]])
    # A table that has a column for each run starts like this too, but has one text in the row.
    is_header = sum(not is_number(cell) for cell in header.filled()) > 1
    if not (header.holds_data() and is_header and _SCHEMA.by_name["run"] in meanings):
        return grid
    cells = [f"unit {as_text(cell)}" if is_number(cell) else cell for cell in header.cells]
    return replace(grid, rows=[header._replace(cells=cells), *rows])


def _table_runs(table: Table, stem: str) -> Iterator[OutsideRun]:
    names = {key: table.labels(key) for key in ("case", "algorithm", "run")}
    rows: dict[tuple[str, ...], list[int]] = {}
    for index in range(len(table)):
        for key in names:
            if key in table and not names[key][index]:
                raise table.error(f"the {key} is missing. Every row needs one", index, key)
        rows.setdefault(tuple(own[index] for own in names.values()), []).append(index)
    if "seconds" in table and _NOT_SECONDS.search(table.header("seconds")):
        raise table.error(f"give the column {quote(table.header('seconds'))} in seconds")
    # With a row for each run, an answer holds only numbers. Other columns are remarks.
    remarks = sorted(set(table.unknown) - set(table.unknown_numbers()))
    if remarks and len(rows) == len(table):
        table.note(f"ignored the text under {tables.quote_list(map(table.title, remarks))}")
        table.unknown = table.unknown_numbers()
    claims = {key: table.numbers(key, math.nan) for key in _CLAIMS}
    for (case, algorithm, run), own in rows.items():
        stated = {key: _one_value(table, key, values, own) for key, values in claims.items()}
        solution = _answer_columns(table, own)
        place = table.place(own[0])
        yield OutsideRun(
            place, case or None, algorithm or stem, run, solution, **stated, is_table=True
        )


def _one_value(table: Table, key: str, values: list[float], rows: list[int]) -> float | None:
    """Return what a run's rows state. A cost that differs by row is that of a unit or a point."""
    stated = {values[index] for index in rows if not math.isnan(values[index])}
    if len(stated) > 1 and key != "objective":
        cause = (
            "several rows have this case, algorithm and run, but differ in this column. Give each"
            " run its own number or, if the column holds the hours of a schedule, head it hour"
        )
        raise table.error(cause, rows[0], key)
    return stated.pop() if len(stated) == 1 else None


def _answer_columns(table: Table, rows: list[int]) -> dict[str, list[Any]]:
    """Return the columns that this run fills. Cases of different sizes may share a table."""
    columns: dict[str, list[Any]] = {}
    for position in table.unknown:
        cells = [table.rows[index].cells[position] for index in rows]
        if all(cell is ABSENT or is_blank(cell) for cell in cells):
            continue
        if (title := table.title(position)) in columns:
            raise table.error(f"two columns are called {quote(title)}")
        columns[title] = [_value(table, index, position) for index in rows]
    if not columns:
        raise table.error("this run has no answer. Its objective alone cannot be checked", rows[0])
    return columns


def _value(table: Table, index: int, position: int) -> str | float:
    """Read numbers here, where the decimal mark and the line are known. Digits may be a name."""
    cell = table.rows[index].cells[position]
    if cell is ABSENT or (isinstance(cell, str) and (cell.isdigit() or not is_number(cell))):
        return as_text(cell)
    try:
        return table.parser.read(cell)
    except ValueError as error:
        raise InputError(f"{table.grid.place(table.rows[index], position)}: {error}") from None


def _json_runs(path: Path, encoding: str | None) -> Iterator[OutsideRun]:
    """The file is a list of runs, or an object with `runs` whose other keys they all share."""
    text, _ = decode(read_bytes(path, MAX_FILE_BYTES), str(path), encoding)
    try:
        tree = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    shared = {}
    if isinstance(tree, dict):
        shared = {key: tree[key] for key in ("case", "algorithm") if key in tree}
        tree = tree.get("runs", [tree] if "solution" in tree else None)
    if not isinstance(tree, list) or not tree:
        raise InputError(f"{path}: should hold a list of runs, such as {_JSON_EXAMPLE}")
    for number, entry in enumerate(tree, 1):
        place = f"{path}, entry {number}"
        if not isinstance(entry, dict) or not isinstance(entry.get("solution"), list | dict):
            raise InputError(f"{place}: needs a `solution`, as in {_JSON_EXAMPLE}")
        entry = {"run": entry.get("seed", number), "objective": entry.get("cost")} | shared | entry
        yield OutsideRun(
            place,
            _name(entry, "case", place),
            _name(entry, "algorithm", place) or path.stem,
            _name(entry, "run", place) or str(number),
            entry["solution"],
            **{key: _number(entry, key, place) for key in _CLAIMS},
            is_table=False,
        )


def _name(entry: Mapping[str, Any], key: str, place: str) -> str | None:
    if (value := entry.get(key)) is None:
        return None
    name = as_text(str(value)) if type(value) in (str, int, float) else ""
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"{place}: {key} should be a short name, but is {short_repr(value)}")
    return name


def _number(entry: Mapping[str, Any], key: str, place: str) -> float | None:
    if (value := entry.get(key)) is None:
        return None
    if type(value) not in (int, float) or not -1e300 < value < 1e300:
        raise InputError(f"{place}: {key} should be a finite number, but is {short_repr(value)}")
    return float(value)
