"""Reads somebody's dispatch: one output in MW for each unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError
from dispatch_ray.problems.dispatch.model import Unit
from dispatch_ray.problems.dispatch.reading.schema import UNIT
from dispatch_ray.problems.tables import (
    Column,
    Grid,
    Schema,
    Table,
    TableOptions,
    arrange,
    as_text,
    counts_up,
    has_header,
    is_number,
    listing,
    read_grid,
    words,
)

_OUTPUT = Column(
    "p",
    "pg pgen pout power output poweroutput outputpower generation powergeneration dispatch mw "
    "potencia geracao",
)
_SUMMARY = re.compile(
    r"\b(?:totals?|sum|sigma|costs?|custo|p?loss(?:es)?|perdas|p ?[ld]|demand|load|emissions?|"
    r"time|objective|mismatch|error|balance|violation|t[cp]|f[ct])\b"
)
_NUMBERED = re.compile(r"(?:p|pg|g|u|gen|generator|unit|unidade)?(?:no)?0*(\d+)(?:mw)?")


def read_dispatch(
    source: object, units: Sequence[Unit], options: TableOptions | None = None
) -> Floats:
    """Return the outputs in a table or a Python sequence, in the order of `units`."""
    options = options or TableOptions()
    names = [unit.name for unit in units]
    folded = {name.casefold() for name in names}
    schema = Schema(
        "the dispatch",
        (UNIT, _OUTPUT),
        example="unit,p",
        fillers="optimal optimum best gen generator unit",
        is_summary=lambda label: (
            label.casefold() not in folded and bool(_SUMMARY.search(" ".join(words(label))))
        ),
    )
    fits = partial(_has_outputs, schema=schema, options=options)
    grid = read_grid(source, options, schema.subject, fits)
    if not options.columns and not has_header(grid, schema, options):
        grid, columns = _bare_layout(grid, len(names))
        options = replace(options, columns=columns)
    table = arrange(grid, schema, options)
    if "p" not in table:
        _choose_outputs(table)
    outputs = np.array(table.numbers("p"))
    if "unit" in table:
        return outputs[_rows_of_units(table, names)]
    if len(outputs) != len(names):
        raise table.error(f"has {len(outputs)} outputs for {len(names)} units")
    return outputs


def _has_outputs(grid: Grid, schema: Schema, options: TableOptions) -> bool:
    try:
        return "p" in arrange(grid, schema, options)
    except InputError:
        return False


def _bare_layout(grid: Grid, count: int) -> tuple[Grid, str]:
    """Turn outputs with no known header into rows, and return the meanings of their columns."""
    if grid.rows[0].cells == ["", "0"]:  # the header that pandas gives a series with no name
        grid = replace(grid, rows=grid.rows[1:])
    start = next((at for at, row in enumerate(grid.rows) if row.holds_data()), None)
    if start is None:
        raise InputError(f"{grid.origin}: found no outputs. Give a table with the header unit,p.")
    data = [row for row in grid.rows[start:] if not row.comment]
    width = len(data[0].filled())
    if count > 1 and width > 1 and (len(data) == 1 or (len(data) == 2 and width > 2)):
        above = grid.rows[start - 1 : start] if len(data) == 1 else []
        rows = [row for row in above if len(row.filled()) >= width and not row.comment] + data
        grid = replace(grid, rows=rows, spaced=False).transposed()
        data, width = grid.rows, len(rows)
    if width > 2:
        rest = ",ignore" * min(width - 2, 20)
        raise InputError(
            f"{grid.origin}: has {width} columns and no header that tells which holds the "
            f"outputs. Give the meaning of each, as in --columns unit,p{rest}"
        )
    margin = 0 if grid.lines else data[0].cells.index(data[0].filled()[0])
    return grid, "ignore," * margin + ("unit,p" if width == 2 else "p")


def _choose_outputs(table: Table) -> None:
    """Take the only other column of numbers, which papers head with their method's name."""
    numeric = table.unknown_numbers()
    if not numeric:
        raise table.error(f"there is no column of outputs, p, among {listing(table.headers)}")
    header = table.headers[numeric[0]]
    if len(numeric) > 1 or re.search(r"(?i)cost|min|max|[kg]w|\bp\.?u\b|%", header):
        raise table.error(
            f"cannot tell which of {listing(map(table.title, numeric))} holds the outputs in MW. "
            f"Choose one, as in {table.flag({numeric[0]: 'p'})}"
        )
    table.columns["p"] = numeric[0]


def _rows_of_units(table: Table, names: list[str]) -> list[int]:
    """Return the row of each unit: by name, then by a looser name, then by number."""
    labels = table.labels("unit")
    if "" in labels:
        raise table.error("the unit has no name", labels.index(""), "unit")
    keys, wanted = labels, names
    if not set(labels) <= set(names) and len(set(map(_loosely, names))) == len(names):
        keys, wanted = list(map(_loosely, labels)), list(map(_loosely, names))
        if not any(map(is_number, wanted)) and all(map(is_number, keys)):
            wanted = [str(number) for number in range(1, len(names) + 1)]
        is_index = len(keys) == len(names) and keys[0] == "0" and counts_up(keys)
        if is_index and "0" not in wanted:
            return list(range(len(names)))

    rows = {key: row for row, key in enumerate(keys)}
    counts, known = Counter(keys), set(wanted)
    faults = {
        "no output for": [name for name, key in zip(names, wanted, strict=True) if key not in rows],
        "more than one output for": [labels[rows[key]] for key in rows if counts[key] > 1],
        "the system has no unit": [labels[rows[key]] for key in rows if key not in known],
    }
    if any(faults.values()):
        cause = "; ".join(f"{fault} {listing(found)}" for fault, found in faults.items() if found)
        if all(as_text(cell).isdigit() for cell in (*labels, *table.cells("p"))):
            cause += ". If this is one column with decimal commas, give --decimal comma"
        raise table.error(cause)
    return [rows[key] for key in wanted]


def _loosely(name: str) -> str:
    """Return a key under which `P1 (MW)`, `G1`, `Unit 01` and `1` are the same."""
    key = "".join(words(name))
    if is_number(name) and not name.isdigit():
        return as_text(name)
    numbered = _NUMBERED.fullmatch(key)
    return numbered[1] if numbered else key
