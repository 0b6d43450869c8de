"""Finds the table in a grid: which way it runs, its header, and the rows that hold data."""

from typing import NamedTuple

from dispatch_ray.core.errors import InputError
from dispatch_ray.problems.tables.cells import (
    ABSENT,
    Cell,
    Numbers,
    as_text,
    counts_up,
    is_blank,
    is_number,
    listing,
    quote,
)
from dispatch_ray.problems.tables.grid import Grid, Row
from dispatch_ray.problems.tables.headers import Schema, is_measure
from dispatch_ray.problems.tables.meanings import assign_meanings
from dispatch_ray.problems.tables.options import TableOptions
from dispatch_ray.problems.tables.sources import read_grid
from dispatch_ray.problems.tables.table import Table

_MAX_TITLE_ROWS = 100
_MAX_HEADERS = 300


class _Header(NamedTuple):
    grid: Grid
    at: int
    known: int


def read_table(source: object, schema: Schema, options: TableOptions) -> Table:
    """Read a file or Python data as the table that a schema describes."""
    grid = read_grid(source, options, schema.subject, lambda g: has_header(g, schema, options))
    return arrange(grid, schema, options)


def has_header(grid: Grid, schema: Schema, options: TableOptions) -> bool:
    """Tell whether a row or a column of the grid reads as the schema's header."""
    return _find_header(grid, schema, options) is not None


def arrange(grid: Grid, schema: Schema, options: TableOptions) -> Table:
    """Return the table in a grid."""
    if listed := options.listed_columns():
        headers, above, body = listed, *_split_at_data(grid)
    elif found := _find_header(grid, schema, options):
        grid = found.grid
        headers, above, body = _split_at_header(found, schema)
    else:
        raise _no_header(grid, schema)

    aside = [row for row in above if not row.comment and not listed]
    aside += [row for row in above if listed and any(map(is_number, row.cells))]
    rows = []
    for row in body:
        if row.comment:
            aside += [row] if any(map(is_number, row.cells)) else []
        elif schema.is_summary(as_text(row.filled()[0])):
            aside.append(row)
        else:
            rows.append(row)
    while rows and len(headers) > 1 and _is_remark(rows[-1], grid):
        aside.append(rows.pop())
    if not rows:
        raise InputError(f"{grid.origin}: there are no rows of data for {schema.subject}.")

    if grid.spaced and not listed and _has_bare_index(rows, len(headers)):
        headers = ["", *headers]
    short = [row for row in rows if len(row.cells) < len(headers)]
    rows = [_fit(row, len(headers), grid, bool(listed)) for row in rows]
    numbers = Numbers((cell for row in rows for cell in row.cells), options.decimal_mark)
    table = Table(grid, options, headers, rows, numbers, notes=list(grid.notes))
    assign_meanings(table, schema)
    if grid.spaced:
        _check_no_cell_slid(table, schema, short)
    if aside:
        aside.sort(key=lambda row: row.number)
        shown = [f"{grid.position(row)} ({quote(row.filled()[0])})" for row in aside[:8]]
        table.note(f"left aside {', '.join(shown)}{' and more' if aside[8:] else ''}")
    return table


def _find_header(grid: Grid, schema: Schema, options: TableOptions) -> _Header | None:
    best = _best_row(grid, schema, options)
    if grid.lines is None and len(grid.rows) <= _MAX_HEADERS:
        # Transposing costs time, so look first at what would become the header.
        firsts = [row.filled()[0] for row in grid.rows if len(row.cells) > 1]
        if _count_known(firsts, schema, options) > (best.known if best else 0):
            turned = _best_row(grid.transposed(), schema, options)
            if turned and (best is None or turned.known > best.known):
                return turned
    return best


def _best_row(grid: Grid, schema: Schema, options: TableOptions) -> _Header | None:
    best = None
    for at, row in enumerate(grid.rows[:_MAX_TITLE_ROWS]):
        is_title = len(row.cells) == 1 and len(grid.rows[-1].cells) > 1
        if is_title or len(row.cells) > _MAX_HEADERS:
            continue
        if row.holds_data():
            if best and best.known > 1:
                break
            continue
        known = _count_known(row.cells, schema, options)
        # On a tie, a comment that describes the columns gives way to the header under it.
        if known > (best.known - grid.rows[best.at].comment if best else 0):
            best = _Header(grid, at, known)
    enough = min(2, sum(column.required for column in schema.columns))
    return best if best and best.known >= enough else None


def _count_known(cells: list[Cell], schema: Schema, options: TableOptions) -> int:
    texts = [as_text(cell) for cell in cells if not is_number(cell)]
    stated = {header.casefold() for header in options.named_columns()}
    found = {
        text if text.casefold() in stated else column
        for text, column in zip(texts, schema.match_all(texts), strict=True)
    }
    return len(found - {None})


def _split_at_header(found: _Header, schema: Schema) -> tuple[list[str], list[Row], list[Row]]:
    """Return the headers, completed from the rows next to them, and the rows above and below."""
    rows = found.grid.rows
    header, above = rows[found.at], rows[: found.at]
    body = [row for row in rows[found.at + 1 :] if row.cells != header.cells]
    headers = [as_text(cell) for cell in header.cells]
    if found.grid.spaced and found.grid.lines is None:
        headers = _rejoin(headers, max((len(row.cells) for row in body), default=0), schema)
    if above and len(above[-1].filled()) > 1:
        # A header cell merged over two rows keeps its text in the upper one.
        for at, cell in enumerate(above[-1].cells[: len(headers)]):
            if not headers[at] and schema.match(as_text(cell)):
                headers[at] = as_text(cell)
    if body and _holds_measures(body[0]):
        for at, cell in enumerate(body.pop(0).cells[: len(headers)]):
            if not is_blank(cell) and cell is not ABSENT:
                headers[at] += f" ({as_text(cell).strip('()[]')})"
    return headers, above, body


def _rejoin(headers: list[str], width: int, schema: Schema) -> list[str]:
    """Mend headers such as `P min` that were split at their space."""
    joined: list[str] = []
    surplus = len(headers) - width
    for header in headers:
        if joined and surplus > 0 and schema.match((joined[-1] + header).lower()):
            joined[-1] += f" {header}"
            surplus -= 1
        else:
            joined.append(header)
    return joined


def _split_at_data(grid: Grid) -> tuple[list[Row], list[Row]]:
    for at, row in enumerate(grid.rows):
        numbers_columns = at == 0 and row.cells[:3] == ["0", "1", "2"] and counts_up(row.cells)
        if row.holds_data() and not numbers_columns:
            return grid.rows[:at], grid.rows[at:]
    return grid.rows[:1], grid.rows[1:]


def _holds_measures(row: Row) -> bool:
    texts = [as_text(cell) for cell in row.filled() if isinstance(cell, str)]
    measures = [text for text in texts if is_measure(text) and not is_number(text)]
    stated = [text for text in measures if not is_blank(text)]
    if any(map(is_number, row.cells)):
        return False
    return len(measures) == len(row.filled()) or (bool(stated) and 2 * len(measures) > len(texts))


def _is_remark(row: Row, grid: Grid) -> bool:
    """Tell whether a row under the data is prose, such as `Source: Ravi (2006)`."""
    filled = row.filled()
    first = as_text(filled[0])
    if first.lower().startswith(("source:", "note:", "notes:", "fonte:")):
        return True
    if grid.spaced:
        return len(filled) > 2 and not any(map(is_number, filled))
    return len(filled) == 1 and first.count(" ") > 1


def _has_bare_index(rows: list[Row], width: int) -> bool:
    """Tell whether rows start with an index that has no header, as pandas and R print them."""
    longer = all(len(row.cells) == width + 1 for row in rows)
    return longer and len(rows) > 1 and counts_up([row.cells[0] for row in rows])


def _fit(row: Row, width: int, grid: Grid, listed: bool) -> Row:
    if len(row.cells) == width:
        return row
    if any(cell != "" for cell in row.cells[width:]):
        hint = (
            "Put names that hold spaces in double quotes"
            if grid.spaced
            else "A cell that holds the separator, as a decimal comma may, needs double quotes"
        )
        raise InputError(
            f"{grid.place(row)}: has {len(row.cells)} cells, but "
            + (f"--columns lists {width}." if listed else f"the header has {width}. {hint}.")
        )
    return row._replace(cells=row.cells[:width] + [ABSENT] * (width - len(row.cells)))


def _check_no_cell_slid(table: Table, schema: Schema, short: list[Row]) -> None:
    """Between spaces, only a last column of text can be left out without moving the others."""
    texts = {at for name, at in table.columns.items() if schema.by_name[name].kind == "text"}
    width = len(table.headers)
    if table.grid.lines is not None:
        positions = table.columns.values()
        short = [row for row in table.rows if any(row.cells[at] is ABSENT for at in positions)]
        texts = set()
    for row in short:
        if len(row.cells) != width - 1 or width - 1 not in texts:
            raise InputError(
                f"{table.grid.place(row)}: has fewer cells than there are headers. Where spaces "
                "separate the cells, write - for an empty one and put no space inside a header."
            )


def _no_header(grid: Grid, schema: Schema) -> InputError:
    required = ", ".join(column.name for column in schema.columns if column.required)
    return InputError(
        f"{grid.origin}: found no header for {schema.subject}, which would name {required}. "
        f"The table starts with {listing(grid.rows[0].filled())}. Give the meaning of each "
        f"column in order, as in --columns {schema.example}"
    )
