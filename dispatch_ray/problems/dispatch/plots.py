"""Draws each unit's cost curve with its zones and its chosen output."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dispatch_ray.analysis.figures import COLOURS, new_figure, plain
from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.dispatch.model import System, Unit

_MOST_UNITS = 160
_CURVE, _CHOSEN, _ZONE, _RAMP = COLOURS[0], COLOURS[1], "#f3c6c0", "#e4e4e4"
_WIDTH, _HEIGHT = 0.88, 0.66  # of a panel, within its cell of the grid


def draw_cost_curves(system: System, dispatch: Floats, costs: Floats) -> Figure:
    """All panels share one pair of axes: a pair each would take seconds to lay out."""
    shown = np.sort(np.argsort(-dispatch, kind="stable")[:_MOST_UNITS])
    columns = min(shown.size, max(3, math.ceil(math.sqrt(1.5 * shown.size))))
    rows = math.ceil(shown.size / columns)
    figure, axes = new_figure(max(1.7 * columns, 7.5), max(1.35 * rows, 2.2) + 0.8)
    axes.set(xlim=(-0.05, columns), ylim=(-rows + 0.85, 0.9))
    axes.set_axis_off()
    for place, i in enumerate(shown):
        row, column = divmod(place, columns)
        _draw_unit(axes, column, -row, system.units[i], dispatch[i], costs[i])

    title = "Cost against output (MW), each unit on its own scale"
    if shown.size < dispatch.size:
        title += f": the {shown.size} largest of {dispatch.size}"
    axes.set_title(title, loc="left")
    key: list[Line2D | Patch] = [Line2D([], [], color=_CHOSEN, marker="o", ls="", label="output")]
    if any(unit.zones for unit in system.units):
        key.append(Patch(color=_ZONE, label="prohibited zone"))
    if any(unit.p0 is not None for unit in system.units):
        key.append(Patch(color=_RAMP, label="beyond ramp limits"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    return figure


def _draw_unit(axes: Axes, left: int, bottom: int, unit: Unit, output: float, cost: float) -> None:
    outputs, curve = _sample(unit)
    least, most = min(curve.min(), cost), max(curve.max(), cost)

    def across(p: Floats | float) -> Floats:
        return np.asarray(left + np.interp(p, (unit.pmin, unit.pmax + 1e-9), (0, _WIDTH)))

    def up(value: Floats | float) -> Floats:
        return np.asarray(bottom + np.interp(value, (least, most + 1e-9), (0.04, _HEIGHT - 0.04)))

    bands = [(*zone, _ZONE) for zone in unit.zones]
    if unit.p0 is not None:
        bands += [
            (-np.inf, unit.p0 - unit.ramp_down, _RAMP),
            (unit.p0 + unit.ramp_up, np.inf, _RAMP),
        ]
    for start, end, colour in bands:
        if start < unit.pmax and end > unit.pmin:
            axes.fill_between(across(np.array([start, end])), bottom, bottom + _HEIGHT, fc=colour)
    axes.plot([left, left + _WIDTH], [bottom, bottom], color="0.6", linewidth=0.6)
    axes.plot(across(outputs), up(curve), color=_CURVE, linewidth=1.1)
    axes.plot(across(output), up(cost), "o", color=_CHOSEN, markersize=5)
    heading = f"{plain(unit.name, 12)}: {output:.5g}"
    axes.text(left, bottom + _HEIGHT + 0.02, heading, size=8, in_layout=False)
    for x, limit, side in ((left, unit.pmin, "left"), (left + _WIDTH, unit.pmax, "right")):
        style = {"size": 7, "color": "0.4", "ha": side, "va": "top", "in_layout": False}
        axes.text(x, bottom - 0.02, f"{limit:g}", fontdict=style)


def _sample(unit: Unit) -> tuple[Floats, Floats]:
    outputs, costs = [], []
    for fuel in unit.fuels:
        p = np.linspace(fuel.pmin, fuel.pmax, 240)
        ripple = np.abs(fuel.e * np.sin(fuel.f * (fuel.pmin - p)))
        outputs.append(p)
        costs.append(fuel.c2 * p**2 + fuel.c1 * p + fuel.c0 + ripple)
    return np.concatenate(outputs), np.concatenate(costs)
