"""Draws a schedule: the stacked outputs against the demand, and each unit's path."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from dispatch_ray.analysis.figures import (
    COLOURS,
    PAGE_WIDTH,
    escape_text,
    fill_style,
    finish,
    fit_panels,
    new_figure,
)
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.dispatch.model import Unit
from dispatch_ray.problems.dynamic.model import DynamicSystem

_MAX_LAYERS = 11
_MAX_HOURS_SHOWN = 24 * 14
_MAX_PANELS = 40
_MAX_VALVE_LINES = 40
_PATH, _VALVE, _LIMIT, _ZONE = COLOURS[0], COLOURS[1], "0.45", "#e9b0a8"
_WIDTH, _HEIGHT = 0.78, 0.66  # the size of a panel, as a fraction of its cell of the grid


def plot_stacked_output(metadata: CaseMetadata, system: DynamicSystem, schedule: Floats) -> Figure:
    """Stack the outputs, the largest lowest. Over two weeks, it shows the mean of each day."""
    figure, axes = new_figure()
    hours = system.shape[1]
    step = 1 if hours <= _MAX_HOURS_SHOWN else 24
    starts = np.arange(0, hours, step)
    edges = np.append(starts, hours) / step + 0.5

    def means(mw: Floats) -> Floats:
        return np.add.reduceat(mw, starts) / np.diff(starts, append=hours)

    # Negative outputs, as of a pump, are stacked downwards.
    above, below = np.zeros((2, starts.size))
    for index, (name, mw) in enumerate(_layers(system, schedule)):
        mw = means(mw)
        base = np.where(mw < 0, below, above)
        axes.stairs(base + mw, edges, baseline=base, fill=True, label=name, **fill_style(index))
        above, below = above + np.maximum(mw, 0), below + np.minimum(mw, 0)
    label = "demand" if system.losses is None else "demand, without losses"
    axes.stairs(means(system.demand_mw), edges, baseline=None, color="black", lw=1.2, label=label)
    axes.set(xlabel="hour" if step == 1 else "day", xlim=(edges[0], edges[-1]))
    axes.set(ylabel="output (MW)" if step == 1 else "mean output (MW)", ylim=(below.min(), None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 2.4, 3, 6], min_n_ticks=1))
    return finish(figure, metadata, "output by unit")


def _layers(system: DynamicSystem, schedule: Floats) -> list[tuple[str, Floats]]:
    """Return a layer for each unit or, if they are many, for each group of a similar energy."""
    order = np.argsort(-schedule.sum(axis=1), kind="stable").tolist()
    order = [unit for unit in order if schedule[unit].any()]
    thermal = [unit for unit in order if unit not in system.available_mw]
    renewable = [unit for unit in order if unit in system.available_mw]

    def named(units: list[int]) -> list[tuple[str, Floats]]:
        return [(_name(system.units[unit], 20), schedule[unit]) for unit in units]

    if len(order) <= _MAX_LAYERS:
        return named(thermal + renewable)
    top = named(renewable)
    if len(top) > 2:
        top = [("wind and solar", schedule[renewable].sum(axis=0))]
    if len(thermal) + len(top) <= _MAX_LAYERS:
        return named(thermal) + top
    groups = np.array_split(np.arange(len(thermal)), 5)
    return [
        (f"ranks {ranks[0] + 1}-{ranks[-1] + 1} by energy", schedule[thermal][ranks].sum(axis=0))
        for ranks in groups
    ] + top


def plot_unit_paths(metadata: CaseMetadata, system: DynamicSystem, schedule: Floats) -> Figure:
    """Draw a panel for each unit. Over two weeks, it shows the week around the peak demand.

    The panels share one `Axes`, since many would be slow to lay out.
    """
    (units, hours), subject = system.shape, "each unit's output (MW) by hour"
    shown = np.sort(np.argsort(-np.ptp(schedule, axis=1), kind="stable")[:_MAX_PANELS])
    if shown.size < units:
        subject += f", for the {shown.size} of {units:,} that move most"
    window = range(hours)
    if hours > _MAX_HOURS_SHOWN:
        start = int(np.clip(system.demand_mw.argmax() - 84, 0, hours - 168))
        window, subject = range(start, start + 168), f"{subject}, in the peak week"
    columns = min(shown.size, 5 if len(window) <= 48 else 4)
    rows = math.ceil(shown.size / columns)
    figure, axes = new_figure(PAGE_WIDTH, (0.78 if rows > 4 else 1.1) * rows + 0.3)
    figure.set_layout_engine("none")
    axes.set(xlim=(-0.22, columns - 0.18), ylim=(-rows + 0.82, 0.85))
    axes.set_axis_off()
    for place, unit in enumerate(shown.tolist()):
        corner = place % columns, -(place // columns)
        _draw_panel(axes, corner, system, unit, schedule[unit], window)

    legend: list[Line2D | Patch] = [Line2D([], [], color=_PATH, label="output")]
    legend.append(Line2D([], [], color=_LIMIT, lw=0.8, label="limits"))
    if any(_valve_points(system.units[unit]).size for unit in shown):
        legend.append(Line2D([], [], color=_VALVE, lw=0.8, ls=":", label="valve points"))
    if any(system.units[unit].zones for unit in shown):
        legend.append(Patch(color=_ZONE, label="prohibited zone"))
    return fit_panels(finish(figure, metadata, subject, legend))


def _draw_panel(
    axes: Axes, corner: tuple[int, int], system: DynamicSystem, index: int, mw: Floats, hours: range
) -> None:
    (left, bottom), unit, mw = corner, system.units[index], mw[hours]
    right, xs = left + _WIDTH, left + np.linspace(0, _WIDTH, len(hours))
    # A checked schedule may leave the limits, and that must show.
    span = min(unit.pmin, mw.min()) - 1e-6, max(unit.pmax, mw.max()) + 1e-6

    def heights(p: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(p, float), span, (bottom, bottom + _HEIGHT)))

    def level_lines(levels: ArrayLike, **style: Any) -> None:
        lines = [[(left, y), (right, y)] for y in heights(levels)]
        axes.add_collection(LineCollection(lines, linewidths=0.6, **style), autolim=False)

    if unit.zones:
        bands = [[(left, a), (right, a), (right, b), (left, b)] for a, b in heights(unit.zones)]
        axes.add_collection(PolyCollection(bands, facecolors=_ZONE), autolim=False)
    level_lines(_valve_points(unit), colors=_VALVE, linestyles=":")
    available = system.available_mw.get(index)
    level_lines([unit.pmin, unit.pmax] if available is None else [unit.pmin], colors=_LIMIT)
    if available is not None:
        axes.plot(xs, heights(available[hours]), color=_LIMIT, lw=0.8)
    axes.plot(xs, heights(mw), color=_PATH, lw=0.9, marker="." if len(hours) <= 48 else "", ms=2.5)

    axes.text(left, bottom + _HEIGHT + 0.03, _name(unit, 20), size=7)
    small = {"size": 6, "color": "0.3"}
    for limit in {unit.pmin, unit.pmax}:
        style = small | {"ha": "right", "va": "center"}
        axes.text(left - 0.015, float(heights(limit)), f"{limit:.4g}", fontdict=style)
    for x, hour, side in ((left, hours[0], "left"), (right, hours[-1], "right")):
        axes.text(x, bottom - 0.03, f"h {hour + 1}", fontdict=small | {"ha": side, "va": "top"})


def _valve_points(unit: Unit) -> Floats:
    """Return the outputs at which the valve term is zero, unless they are too many to draw."""
    points = [np.arange(f.pmin, f.pmax, math.pi / abs(f.f)) for f in unit.fuels if f.has_valves]
    joined = np.concatenate([np.empty(0), *points])
    return joined if joined.size <= _MAX_VALVE_LINES else np.empty(0)


def _name(unit: Unit, longest: int) -> str:
    return escape_text(f"unit {unit.name}" if unit.name.isdigit() else unit.name, longest)
