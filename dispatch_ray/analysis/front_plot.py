"""Figures of Pareto fronts, with a panel for each pair of objectives."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from dispatch_ray.analysis.axes import plain_ticks
from dispatch_ray.analysis.figures import (
    COLUMN_WIDTH,
    PAGE_WIDTH,
    add_axes,
    escape_text,
    finish,
    new_figure,
)
from dispatch_ray.analysis.indicators import best_compromise
from dispatch_ray.analysis.legends import Styles, styles_for
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata

_MAX_PANEL_COLUMNS = 3


def plot_fronts(
    metadata: CaseMetadata,
    names: Sequence[str],
    senses: Floats,
    fronts: Mapping[str, Floats],
    true_front: Floats | None,
    styles: Styles | None = None,
) -> Figure:
    """Draw each front, and put a ring round its best compromise."""
    styles = styles or styles_for(list(fronts), list(fronts))
    pairs = list(combinations(range(len(names)), 2))
    columns, rows = min(len(pairs), _MAX_PANEL_COLUMNS), math.ceil(len(pairs) / _MAX_PANEL_COLUMNS)
    figure, _ = new_figure(COLUMN_WIDTH if columns == 1 else PAGE_WIDTH, min(0.5 + 2 * rows, 8))
    figure.clear()
    compromises = [
        points[best_compromise(senses * points)[0]]
        for name, points in fronts.items()
        if len(points) and "marker" in styles[name]
    ]
    for panel, (a, b) in enumerate(pairs, 1):
        axes = add_axes(figure, rows, columns, panel)
        if true_front is not None:
            x, y = true_front[:, a], true_front[:, b]
            axes.plot(x, y, ".", ms=2.2, mew=0, color="0.6", label="true front", zorder=1)
        for name, points in fronts.items():
            as_points = {"linestyle": "", "markevery": None, "markersize": 2.5}
            as_points |= {"markerfacecolor": "none", "markeredgewidth": 0.5}
            axes.plot(points[:, a], points[:, b], **{"marker": ".", **styles[name], **as_points})
        if compromises:
            x, y = np.array(compromises)[:, [a, b]].T
            axes.plot(x, y, "o", ms=8, mfc="none", mec="black", mew=1.1, label="best compromise")
        axes.set(xlabel=escape_text(names[a], 30), ylabel=escape_text(names[b], 30))
        plain_ticks(axes.xaxis, 4)
        plain_ticks(axes.yaxis)
    subject = "front" if len(fronts) == 1 else "fronts of median hypervolume"
    return finish(figure, metadata, subject, figure.axes[0].get_legend_handles_labels()[0])
