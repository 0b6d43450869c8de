"""Chooses the series that a legend names, when there are too many to tell apart."""

from collections.abc import Mapping, Sequence
from typing import Any

from dispatch_ray.analysis.figures import escape_text, line_style

MAX_NAMED = 8
Styles = Mapping[str, Mapping[str, Any]]
"""The keywords with which to draw each series, including its legend label."""

_BACKGROUND = {"color": "0.78", "linewidth": 0.5, "zorder": 1.5}


def styles_for(names: Sequence[str], ranking: Sequence[str]) -> Styles:
    """Name the best series of `ranking`, and draw the others in grey.

    A series' place in `names` decides its style, so that it looks the same in every figure.
    """
    named = ranking if len(ranking) <= MAX_NAMED else ranking[: MAX_NAMED - 2]
    styles: dict[str, dict[str, Any]] = {}
    for index, name in enumerate(names):
        if name in named:
            # Among very many series, two of the best could otherwise get the same colour.
            style = line_style(index if len(names) <= MAX_NAMED else len(styles))
            styles[name] = style | {"label": escape_text(name)}
    others = [name for name in ranking if name not in named]
    for name in others:
        styles[name] = _BACKGROUND | {"label": None if name != others[0] else f"{len(others)} more"}
    return styles
