"""The style that all figures share. It changes no global setting of matplotlib.

A figure has the size at which a two-column paper prints it. Its series differ in dashes, markers
or hatching as well as in colour, so that it can be read in greyscale.
"""

import io
import math
import textwrap
import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from dispatch_ray.core.formats import COLOURS as COLOURS
from dispatch_ray.core.formats import shorten
from dispatch_ray.core.problem import CaseMetadata

COLUMN_WIDTH, PAGE_WIDTH = 3.45, 7.1  # inches
FONT_SIZE, SMALL_FONT_SIZE = 8, 7  # points
SCREEN_DPI = 200

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^vDxP*<"  # Nine markers and ten colours give 90 different pairs.
_HATCHES = ("", "////", "...", "\\\\\\\\", "xxx", "|||", "---", "++", "oo", "//", "\\\\")
_LETTERS_PER_INCH = 17.5  # at the small font size
# Publishers refuse the Type 3 fonts that matplotlib embeds by default.
_FILE_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "dispatch-ray"}
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}


class Figures(dict[str, Figure]):
    """Figures by name. Those in `on_request` are not listed, and are drawn when asked for."""

    def __init__(self, *figures: Any) -> None:
        super().__init__(*figures)
        self.on_request: dict[str, Callable[[], Figure]] = {}

    def __missing__(self, name: str) -> Figure:
        return self.on_request[name]()

    def _repr_html_(self) -> str:
        return "".join(
            f'<img alt="{name}" width="{130 * each.get_figwidth():.0f}"'
            f' src="data:image/png;base64,{b64encode(to_png(each)).decode()}">'
            for name, each in self.items()
        )


def new_figure(width: float = COLUMN_WIDTH, height: float = 2.3) -> tuple[Figure, Axes]:
    # The margin allows for text that is a little wider in one file format than in another.
    layout = ConstrainedLayoutEngine(w_pad=0.08)
    figure = Figure(figsize=(width, height), dpi=SCREEN_DPI, layout=layout)
    return figure, add_axes(figure, 1, 1, 1)


def add_axes(figure: Figure, *position: Any, **options: Any) -> Axes:
    axes: Axes = figure.add_subplot(*position, axisbelow=True, **options)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.5)
    axes.tick_params(which="both", labelsize=SMALL_FONT_SIZE, pad=2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(FONT_SIZE)
        axis.get_offset_text().set_fontsize(SMALL_FONT_SIZE)
    return axes


def line_style(index: int) -> dict[str, Any]:
    """Return the style of a series. Its markers are staggered, so that equal curves all show."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.0,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 3.5,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
        "markevery": (0.03 * (index % 7), 0.21),
    }


def fill_style(index: int) -> dict[str, Any]:
    """Return the style of one layer in a stack of areas."""
    colour = np.array(to_rgb(COLOURS[index % len(COLOURS)]))
    return {
        "facecolor": tuple(1 - (0.25 if index % 2 else 0.55) * (1 - colour)),
        "edgecolor": tuple(0.8 * colour),
        "hatch": _HATCHES[index % len(_HATCHES)],
        "linewidth": 0.4,
    }


def escape_text(text: str, longest: int = 44) -> str:
    """Escape a user's text, which matplotlib could read as a formula or a hidden legend entry."""
    text = shorten(text, longest)
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def add_title(figure: Figure, text: str) -> None:
    """Put plain text above the figure, on as many lines as it needs."""
    lines = textwrap.wrap(shorten(text, 400), int(_LETTERS_PER_INCH * figure.get_figwidth()))
    title = "\n".join(lines).replace("$", r"\$")
    figure.suptitle(title, x=0.01, ha="left", size=SMALL_FONT_SIZE)
    figure.set_figheight(figure.get_figheight() + 0.12 * (len(lines) - 1))


def case_title(metadata: CaseMetadata, subject: str) -> str:
    """Name the case in a title, with what a reader must know about its data."""
    stand_in = " (stand-in data)" if metadata.stand_in else ""
    ignored = shorten(", ".join(metadata.ignored), 60)
    scope = f", for the case without {ignored}" if ignored else ""
    return f"{shorten(metadata.name, 60)}{stand_in}: {subject}{scope}"


def add_legend(figure: Figure, handles: Sequence[Artist] | None = None) -> None:
    """Put the legend below the figure, which grows to make room for it."""
    if handles is None:
        handles = [each for axes in figure.axes for each in axes.get_legend_handles_labels()[0]]
    if not handles:
        return
    widest = max(len(str(each.get_label())) for each in handles) + 7
    columns = min(len(handles), max(1, int(_LETTERS_PER_INCH * figure.get_figwidth() / widest)))
    figure.legend(
        handles=handles,
        loc="outside lower center" if figure.get_constrained_layout() else "lower center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL_FONT_SIZE,
        handlelength=2.6,
        handletextpad=0.5,
        columnspacing=1.0,
        labelspacing=0.3,
        borderpad=0.1,
    )
    figure.set_figheight(figure.get_figheight() + 0.13 * math.ceil(len(handles) / columns))


def finish(
    figure: Figure, metadata: CaseMetadata, subject: str, handles: Sequence[Artist] | None = None
) -> Figure:
    """Add the title, which labels stand-in data, and the legend."""
    add_title(figure, case_title(metadata, subject))
    add_legend(figure, handles)
    return figure


def fit_panels(figure: Figure) -> Figure:
    """Stretch the one `Axes` of a figure with no layout engine between its title and its legend."""
    height, (title,) = figure.get_figheight(), figure.texts
    top, bottom = 0.08 + 0.12 * len(title.get_text().splitlines()), 0.3
    title.set_y(1 - 0.04 / height)
    figure.axes[0].set_position((0.005, bottom / height, 0.99, 1 - (top + bottom) / height))
    return figure


def to_file(figure: Figure, kind: str, dpi: int = SCREEN_DPI) -> bytes:
    """Return the figure as a PDF, SVG or PNG file. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(), rc_context(_FILE_SETTINGS):
        warnings.simplefilter("ignore")  # a name may hold a letter that the font lacks
        figure.savefig(buffer, format=kind, dpi=dpi, **_FILE_OPTIONS[kind])
    return buffer.getvalue()


def to_png(figure: Figure) -> bytes:
    return to_file(figure, "png")
