"""The parts of a report, apart from any file format.

All text in them is plain. The writers in `latex.py`, `markdown.py` and `html.py` escape it.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Cell(NamedTuple):
    """`mark` is a sign that refers to a note under the table."""

    text: str
    is_bold: bool = False
    mark: str = ""


Row = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """A table whose first `texts` columns hold text, and the others numbers.

    `name` is that of its file. A rule separates its `blocks` of rows. The columns with the
    headers in `shared` have one value for a whole block.
    """

    name: str
    caption: str
    headers: Sequence[str]
    blocks: Sequence[Sequence[Row]]
    texts: int = 1
    notes: Sequence[str] = ()
    shared: Sequence[str] = ()

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block]

    def plain_rows(self) -> list[list[str]]:
        return [[cell.text + cell.mark for cell in row] for row in self.rows]


def plain_row(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


@dataclass(frozen=True)
class Drawing:
    """A figure that is drawn only when it is needed, since many at once take much memory.

    `name` is that of its file in a report, and `key` is its name in a job's own folder.
    A drawing that `is_empty` would show nothing, and is left out unless it is asked for.
    """

    name: str
    key: str
    caption: str
    draw: Callable[[], "Figure"]
    is_empty: bool = False


class Image(NamedTuple):
    """A finished drawing. `path` is relative to the report's folder, and sizes are in inches."""

    name: str
    caption: str
    path: str
    width: float
    height: float
    png: bytes


Part = str | Table | Drawing | Image


@dataclass
class Section:
    title: str
    parts: list[Part] = field(default_factory=list)


@dataclass
class Document:
    title: str
    sections: list[Section]

    def parts(self) -> Iterator[Part]:
        return (part for section in self.sections for part in section.parts)

    def drawings(self) -> list[Drawing]:
        return [part for part in self.parts() if isinstance(part, Drawing) and not part.is_empty]

    def with_images(self, render: Callable[[Drawing], Image]) -> "Document":
        """Return a copy in which each drawing is rendered, or left out if it is empty."""

        def parts(section: Section) -> Iterator[Part]:
            for part in section.parts:
                if not isinstance(part, Drawing):
                    yield part
                elif not part.is_empty:
                    yield render(part)

        return Document(self.title, [Section(s.title, list(parts(s))) for s in self.sections])


def file_stems(names: Sequence[str], fallback: str) -> list[str]:
    """Return a different stem for each name, which is safe in any file system and in LaTeX."""
    stems: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        letters = unicodedata.normalize("NFKD", name.lower())
        letters = "".join(each for each in letters if not unicodedata.combining(each))
        stem = re.sub("[^a-z0-9]+", "-", letters)[:40].strip("-") or f"{fallback}-{number}"
        while stem in stems:
            stem += f"-{number}"
        stems[stem] = None
    return list(stems)
