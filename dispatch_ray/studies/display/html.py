"""Writes tables and reports as HTML. A user's text is always escaped."""

from base64 import b64encode
from html import escape

from dispatch_ray.studies.display.document import Cell, Document, Image, Part, Row, Table, plain_row

_PIXELS_PER_INCH = 140
_MAX_UNFOLDED_ROWS = 300
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 76rem; margin: 2rem auto;
       padding: 0 1rem }
h2 { border-bottom: 1px solid #ddd; margin-top: 2.5rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.5rem 0 }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #eee }
th, tbody { border-bottom: 1px solid #888 }
td { white-space: nowrap }
.text { text-align: left; white-space: normal }
.scroll { overflow-x: auto }
.note { color: #666; margin: 0.2rem 0 }
img { max-width: 100%; vertical-align: top; margin: 0.5rem 1rem 0.5rem 0 }
details { margin: 1.2rem 0 }
summary { cursor: pointer; font-weight: 600 }
"""


def tag(name: str, text: str, style: str = "") -> str:
    return _element(name, escape(text), style)


def _element(name: str, content: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{content}</{name}>"


def to_html(table: Table) -> str:
    """Return the table without its caption and its notes."""

    def line(name: str, row: Row) -> str:
        styles = ("text" * (column < table.texts) for column in range(len(row)))
        return _element("tr", "".join(map(_element, [name] * len(row), map(_cell, row), styles)))

    bodies = ("\n".join(line("td", row) for row in block) for block in table.blocks)
    head = _element("thead", line("th", plain_row(*table.headers)))
    content = head + "".join(_element("tbody", body) for body in bodies)
    return _element("div", _element("table", content), "scroll")


def _cell(cell: Cell) -> str:
    text = tag("b", cell.text) if cell.is_bold else escape(cell.text)
    return text + (tag("sup", cell.mark) if cell.mark else "")


def html_page(document: Document) -> str:
    """Return one page that needs no other file."""
    body = [tag("h1", document.title)]
    for section in document.sections:
        body += [tag("h2", section.title), *map(_part, section.parts)]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,">{tag("title", document.title)}'
        f"<style>{_STYLE}</style></head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def _part(part: Part) -> str:
    if isinstance(part, Table):
        notes = "".join(tag("p", note, "note") for note in part.notes)
        state = " open" * (len(part.rows) <= _MAX_UNFOLDED_ROWS)
        return f"<details{state}>{tag('summary', part.caption)}{to_html(part)}{notes}</details>"
    if isinstance(part, Image):
        return (
            f'<img alt="{escape(part.caption)}" width="{_PIXELS_PER_INCH * part.width:.0f}"'
            f' src="data:image/png;base64,{b64encode(part.png).decode()}">'
        )
    return tag("p", str(part))
