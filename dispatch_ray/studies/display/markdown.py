"""Writes tables and reports as GitHub's Markdown. A user's text is always escaped."""

import re

from dispatch_ray.core.formats import one_line
from dispatch_ray.studies.display.document import Cell, Document, Image, Part, Table

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.")
_LIST_ITEM = re.compile(r"^(\d*)([-+=.)])(?=\s|$|[-=])")


def escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", one_line(text).strip())


def to_markdown(table: Table) -> str:
    rows = [list(map(escape, table.headers)), *([_cell(c) for c in row] for row in table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * w if at < table.texts else "-" * (w - 1) + ":" for at, w in enumerate(widths)]

    def line(cells: list[str]) -> str:
        padded = (
            cell.ljust(widths[at]) if at < table.texts else cell.rjust(widths[at])
            for at, cell in enumerate(cells)
        )
        return f"| {' | '.join(padded)} |"

    grid = "\n".join(map(line, [rows[0], rule, *rows[1:]]))
    return "\n\n".join([f"### {escape(table.caption)}", grid, *map(_paragraph, table.notes)])


def _cell(cell: Cell) -> str:
    text = escape(cell.text)
    return (f"**{text}**" if cell.is_bold else text) + escape(cell.mark)


def _paragraph(text: str) -> str:
    return _LIST_ITEM.sub(r"\1\\\2", escape(text))


def markdown_page(document: Document) -> str:
    blocks = [f"# {escape(document.title)}"]
    for section in document.sections:
        blocks += [f"## {escape(section.title)}", *map(_part, section.parts)]
    return "\n\n".join(blocks) + "\n"


def _part(part: Part) -> str:
    if isinstance(part, Table):
        return to_markdown(part)
    if isinstance(part, Image):
        # Markdown cannot show a PDF file, so that gets a plain link.
        return f"{'' if part.path.endswith('.pdf') else '!'}[{escape(part.caption)}]({part.path})"
    return _paragraph(str(part))
