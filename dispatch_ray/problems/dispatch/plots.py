"""Draws each unit's cost curve with its zones and its chosen output."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dispatch_ray.analysis.figures import (
    COLOURS,
    COLUMN_WIDTH,
    PAGE_WIDTH,
    escape_text,
    finish,
    fit_panels,
    new_figure,
)
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.dispatch.model import System, Unit

_MAX_UNITS = 140
_CURVE, _CHOSEN, _ZONE, _RAMP = COLOURS[0], "black", "#e59a90", "#ececec"
_WIDTH, _HEIGHT = 0.86, 0.56  # the size of a panel, as a fraction of its cell of the grid


def plot_cost_curves(
    metadata: CaseMetadata, system: System, dispatch: Floats, costs: Floats
) -> Figure:
    """Draw one panel for each unit. They share one `Axes`, since many would be slow to lay out."""
    shown = np.sort(np.argsort(-dispatch, kind="stable")[:_MAX_UNITS])
    width = COLUMN_WIDTH if shown.size <= 15 else PAGE_WIDTH
    columns = min(shown.size, 3 if shown.size <= 15 else 8 if shown.size <= 96 else 10)
    rows = math.ceil(shown.size / columns)
    figure, axes = new_figure(width, (0.56 if rows > 5 else 0.75) * rows + 0.3)
    # The margins are known, so the slow layout engine is not needed.
    figure.set_layout_engine("none")
    axes.set(xlim=(-0.05, columns - 0.08), ylim=(-rows + 0.8, 0.8))
    axes.set_axis_off()
    panels = [
        _Panel(place % columns, -(place // columns), system.units[i], dispatch[i], costs[i])
        for place, i in enumerate(shown)
    ]
    _draw_panels(axes, panels, letters=int(18 * width / columns) - 8)

    title = "cost against output (MW), each unit on its own scale"
    if shown.size < dispatch.size:
        title += f", for the {shown.size} largest of {dispatch.size}"
    legend: list[Line2D | Patch] = [
        Line2D([], [], color=_CHOSEN, marker="o", ms=3, ls="", label="output")
    ]
    if any(unit.zones for unit in system.units):
        legend.append(Patch(color=_ZONE, label="prohibited zone"))
    if any(unit.p0 is not None for unit in system.units):
        legend.append(Patch(color=_RAMP, label="beyond ramp limits"))
    return fit_panels(finish(figure, metadata, title, legend))


class _Panel:
    """One unit's curve, point and bands, scaled into its cell of the grid."""

    def __init__(self, left: int, bottom: int, unit: Unit, output: float, cost: float) -> None:
        self.left, self.bottom, self.unit, self.output = left, bottom, unit, output
        outputs, costs = _sample_cost_curve(unit)
        span = min(costs.min(), cost), max(costs.max(), cost) + 1e-9
        heights = bottom + np.interp(np.append(costs, cost), span, (0.04, _HEIGHT - 0.04))
        points = np.column_stack((self._x_position(np.append(outputs, output)), heights))
        self.curve, self.point = points[:-1], points[-1]

    def _x_position(self, p: Floats) -> Floats:
        return self.left + np.interp(p, (self.unit.pmin, self.unit.pmax + 1e-9), (0, _WIDTH))

    def bands(self) -> Iterator[tuple[Floats, str]]:
        """Yield the corners and the colour of each zone and each range beyond the ramp limits."""
        unit = self.unit
        bands = [(*zone, _ZONE) for zone in unit.zones]
        if unit.p0 is not None:
            bands.append((-np.inf, unit.p0 - unit.ramp_down, _RAMP))
            bands.append((unit.p0 + unit.ramp_up, np.inf, _RAMP))
        heights = self.bottom + np.array([0, 0, _HEIGHT, _HEIGHT])
        for start, end, colour in bands:
            if start < unit.pmax and end > unit.pmin:
                xs = self._x_position(np.array([start, end, end, start]))
                yield np.column_stack((xs, heights)), colour


def _draw_panels(axes: Axes, panels: list[_Panel], letters: int) -> None:
    """Draw all panels with a few collections, because each matplotlib artist takes time."""
    if bands := [band for panel in panels for band in panel.bands()]:
        corners, colours = zip(*bands, strict=True)
        axes.add_collection(PolyCollection(corners, facecolors=colours), autolim=False)
    baselines = [[(p.left, p.bottom), (p.left + _WIDTH, p.bottom)] for p in panels]
    for lines, colour, width in ((baselines, "0.6", 0.6), ([p.curve for p in panels], _CURVE, 0.8)):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width), autolim=False)
    axes.plot(*np.transpose([p.point for p in panels]), "o", color=_CHOSEN, markersize=3)
    for panel in panels:
        left, bottom, unit = panel.left, panel.bottom, panel.unit
        heading = f"{escape_text(unit.name, letters)}: {panel.output:.5g}"
        axes.text(left, bottom + _HEIGHT + 0.02, heading, size=6.5)
        for x, limit, side in ((left, unit.pmin, "left"), (left + _WIDTH, unit.pmax, "right")):
            style = {"size": 6, "color": "0.3", "ha": side, "va": "top"}
            axes.text(x, bottom - 0.02, f"{limit:.5g}", fontdict=style)


def _sample_cost_curve(unit: Unit) -> tuple[Floats, Floats]:
    outputs, costs = [], []
    for fuel in unit.fuels:
        p = np.linspace(fuel.pmin, fuel.pmax, 240)
        valve_term = np.abs(fuel.e * np.sin(fuel.f * (fuel.pmin - p)))
        outputs.append(p)
        costs.append(fuel.c2 * p**2 + fuel.c1 * p + fuel.c0 + valve_term)
    return np.concatenate(outputs), np.concatenate(costs)
