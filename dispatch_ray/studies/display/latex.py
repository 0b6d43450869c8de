"""Writes tables and reports as LaTeX. A table needs only booktabs and graphicx."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dispatch_ray.studies.display.document import Cell, Document, Image, Row, Table, plain_row
from dispatch_ray.studies.display.latex_text import escape, printable

# What fits on a two-column page, in digits and lines of the tables' font. A table that is a little
# wider than its place is scaled down.
_COLUMN_DIGITS, _PAGE_DIGITS, _PAGE_LINES = 70, 128, 66
_DIGITS_BETWEEN_COLUMNS = 2
_MAX_TEXT_LINE, _MAX_HEADER_LINE = 26, 13
_MAX_COLUMN_INCHES = 4
_HALF_PAGE_INCHES, _HALF_PAGE_LINES = 3.8, 28
_MAX_WAITING_FLOATS = 20  # LaTeX stops with an error at 52.

_PREAMBLE = r"""\documentclass[twocolumn]{article}
\usepackage[a4paper,margin=15mm,bottom=22mm,columnsep=5mm]{geometry}
\usepackage{booktabs}
\usepackage{graphicx}
\usepackage{float}
% A small TeX installation has the usual dollar sign only as a bitmap.
\renewcommand{\$}{\symbol{36}}
% What fits in half a column stays where it is. The rest floats.
\floatplacement{figure}{H}
\floatplacement{table}{H}
\setcounter{dbltopnumber}{9}
\renewcommand{\dbltopfraction}{0.48}
\renewcommand{\dblfloatpagefraction}{0.47}
\makeatletter
\setlength{\@fptop}{0pt}
\setlength{\@dblfptop}{0pt}
\setlength{\@dblfpsep}{14pt}
\makeatother
\sloppy
\raggedbottom
"""


def tabular(table: Table, is_bare: bool = False) -> str:
    """Return the `tabular` environment. A bare one holds the notes, and wraps no names."""
    count = len(table.headers)

    def line(row: Row, is_header: bool = False) -> str:
        cells = (_cell(c, at < table.texts, is_header, is_bare) for at, c in enumerate(row))
        return " & ".join(cells) + r" \\"

    lines = [
        rf"\begin{{tabular}}{{{'l' * table.texts}{'r' * (count - table.texts)}}}",
        r"\toprule",
        line(plain_row(*table.headers), is_header=True),
    ]
    for first, *others in table.blocks:
        lines += [r"\midrule", line(first)]
        for row in others:
            pairs = zip(table.headers, row, strict=True)
            lines.append(line([Cell("") if h in table.shared else c for h, c in pairs]))
    lines.append(r"\bottomrule")
    if is_bare:
        width = max(sum(_widths(table)), _PAGE_DIGITS)
        wrapped = (text for note in table.notes for text in textwrap.wrap(note, width))
        lines += [rf"\multicolumn{{{count}}}{{l}}{{{escape(text)}}} \\" for text in wrapped]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _lines(cell: Cell, is_text: bool, is_header: bool = False) -> list[str]:
    width = _MAX_HEADER_LINE if is_header and not is_text else _MAX_TEXT_LINE
    return textwrap.wrap(printable(cell.text), width, break_on_hyphens=False) or [""]


def _cell(cell: Cell, is_text: bool, is_header: bool, is_one_line: bool) -> str:
    lines = [cell.text] if is_one_line else _lines(cell, is_text, is_header)
    if not is_text and not is_header:
        lines = [re.sub(r"^-(?=\d)", "−", line) for line in lines]
    lines = [rf"\textbf{{{escape(line)}}}" if cell.is_bold else escape(line) for line in lines]
    if cell.mark:
        mark = rf"\textsuperscript{{{escape(cell.mark)}}}"
        # A mark after a number takes no room, so that the digits stay in line.
        lines[-1] += mark if is_text else rf"\rlap{{{mark}}}"
    if len(lines) == 1:
        return lines[0]
    layout = f"[{'b' if is_header else 't'}]{{@{{}}{'l' if is_text else 'r'}@{{}}}}"
    return rf"\begin{{tabular}}{layout}" + r"\\".join(lines) + r"\end{tabular}"


def _widths(table: Table) -> list[int]:
    def width(at: int, cell: Cell, is_header: bool = False) -> int:
        return max(map(len, _lines(cell, at < table.texts, is_header)))

    rows = table.rows
    return [
        _DIGITS_BETWEEN_COLUMNS
        + max(width(at, Cell(header), True), *(width(at, row[at]) for row in rows))
        for at, header in enumerate(table.headers)
    ]


def _split_columns(table: Table) -> Iterator[Table]:
    """Split a table that is wider than a page. Each part repeats the columns of text."""
    widths, texts = _widths(table), list(range(table.texts))
    room = max(_PAGE_DIGITS - sum(widths[: table.texts]), 1)
    numbers = range(table.texts, len(widths))
    # A table that is only a little too wide is scaled down instead.
    count = 1 if sum(widths) < 1.15 * _PAGE_DIGITS else math.ceil(sum(widths[table.texts :]) / room)
    size = max(math.ceil(len(numbers) / max(count, 1)), 1)
    for start in range(0, max(len(numbers), 1), size):
        kept = [*texts, *numbers[start : start + size]]
        blocks = [[[row[at] for at in kept] for row in block] for block in table.blocks]
        yield replace(table, headers=[table.headers[at] for at in kept], blocks=blocks)


def _height(table: Table, row: Row, is_header: bool = False) -> int:
    return max(len(_lines(cell, at < table.texts, is_header)) for at, cell in enumerate(row))


def _frame_height(table: Table) -> float:
    """Return the lines that the caption, the headers and the notes take."""
    letters = 2 * len(table.caption) + sum(map(len, table.notes))
    text = letters / (_PAGE_DIGITS if _is_wide(table) else _COLUMN_DIGITS)
    return text + _height(table, plain_row(*table.headers), is_header=True)


def _split_rows(table: Table) -> Iterator[Table]:
    """Split a table that is taller than a page, between two blocks where that is possible."""
    room = max(_PAGE_LINES - _frame_height(table), 15)
    blocks: list[list[Row]] = []
    used = 0.0
    for block in table.blocks:
        heights = [_height(table, row) for row in block]
        for index, row in enumerate(block):
            needed = sum(heights) if index == 0 and sum(heights) <= room else heights[index]
            if blocks and used + needed > room:
                yield replace(table, blocks=blocks)
                blocks, used = [], 0.0
            if index == 0 or not blocks:
                blocks.append([])
                used += 0.6  # for the rule
            blocks[-1].append(row)
            used += heights[index]
    yield replace(table, blocks=blocks)


def _is_wide(table: Table) -> bool:
    return sum(_widths(table)) > _COLUMN_DIGITS


def table_floats(table: Table) -> list[str]:
    """Return the table as floats with a caption and notes: one, or several if it is large."""
    parts = [part for narrow in _split_columns(table) for part in _split_rows(narrow)]
    return [
        _table_float(
            part,
            table.caption + (f" (part {number} of {len(parts)})" if len(parts) > 1 else ""),
            table.name + (f"-{number}" if number > 1 else ""),
        )
        for number, part in enumerate(parts, 1)
    ]


def _table_float(table: Table, caption: str, label: str) -> str:
    notes = " ".join(map(_prose, table.notes))
    body = [
        rf"\caption{{{_prose(caption)}}}\label{{tab:{label}}}",
        r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        tabular(table).rstrip() + "}",
        *([rf"\par\smallskip\parbox{{\linewidth}}{{\scriptsize {notes}}}"] if notes else []),
    ]
    lines = _frame_height(table) + sum(_height(table, row) for row in table.rows)
    return _float("table", _is_wide(table), lines > _HALF_PAGE_LINES, body)


def _float(kind: str, is_wide: bool, is_tall: bool, body: Sequence[str]) -> str:
    name, placement = f"{kind}*" if is_wide else kind, "[tp]" if is_wide or is_tall else ""
    return "\n".join(
        [rf"\begin{{{name}}}{placement}", r"\centering", *body, rf"\end{{{name}}}", ""]
    )


def _figure_float(image: Image) -> str:
    # pdflatex cannot read SVG, so such a figure is saved as PDF too.
    path = re.sub(r"\.svg$", ".pdf", image.path)
    size = r"width=\linewidth,height=0.9\textheight,keepaspectratio"
    body = [
        rf"\includegraphics[{size}]{{{path}}}",
        rf"\caption{{{_prose(image.caption)}}}\label{{fig:{image.name}}}",
    ]
    return _float(
        "figure", image.width > _MAX_COLUMN_INCHES, image.height > _HALF_PAGE_INCHES, body
    )


def _prose(text: str) -> str:
    """Escape running text, and let a line break inside a very long name."""
    pieces = re.split(r"(?<=\S{16})(?=\S{6})", printable(text))
    return r"\allowbreak{}".join(map(escape, pieces))


def latex_files(document: Document) -> dict[str, str]:
    """Return `main.tex`, and a file in `tables/` for each table, by their paths."""
    files, body, waiting = {}, [], 0
    for section in document.sections:
        body.append(rf"\section{{{_prose(section.title)}}}")
        for part in section.parts:
            if isinstance(part, Table):
                floats = table_floats(part)
                for at in range(_MAX_WAITING_FLOATS, len(floats), _MAX_WAITING_FLOATS):
                    floats[at] = "\\clearpage\n" + floats[at]
                source = files[f"tables/{part.name}.tex"] = "\n".join(floats)
                body.append(rf"\input{{tables/{part.name}}}")
            else:
                source = (
                    _figure_float(part) if isinstance(part, Image) else _prose(str(part)) + "\n"
                )
                body.append(source)
            waiting += source.count("}[tp]")
            if waiting > _MAX_WAITING_FLOATS:
                body, waiting = [*body, r"\clearpage"], 0
    title = [rf"\title{{{_prose(document.title)}}}", r"\author{}", r"\date{}"]
    lines = [_PREAMBLE, *title, r"\begin{document}", r"\maketitle", *body, r"\end{document}", ""]
    return {"main.tex": "\n".join(lines)} | files
