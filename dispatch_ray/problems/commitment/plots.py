"""Plots a schedule: which units are on in each hour, and their outputs against the demand."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from dispatch_ray.analysis.figures import (
    FONT_SIZE,
    SMALL_FONT_SIZE,
    escape_text,
    fill_style,
    finish,
    new_figure,
)
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.commitment.model import System

_MAX_NAMED_ROWS = 60
_MAX_NAMED_LAYERS = 9


def plot_commitment(metadata: CaseMetadata, system: System, schedule: Floats) -> Figure:
    (on, output), (units, hours) = schedule, system.shape
    figure, axes = new_figure(height=0.8 + 0.1 * min(max(units, 12), _MAX_NAMED_ROWS))
    loading = np.ma.masked_where(on == 0, output / system.column("pmax"))
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 64)))
    hour_edges, unit_edges = np.arange(hours + 1) + 0.5, np.arange(units + 1) + 0.5
    cells = axes.pcolormesh(hour_edges, unit_edges, loading, cmap=shades, vmin=0, vmax=1)
    colour_bar = figure.colorbar(cells, format=PercentFormatter(1), fraction=0.04, aspect=40)
    colour_bar.set_label("output as a share of pmax", size=FONT_SIZE)
    colour_bar.ax.tick_params(labelsize=SMALL_FONT_SIZE)
    if units <= _MAX_NAMED_ROWS:
        names = [escape_text(unit.name, 14) for unit in system.units]
        axes.set_yticks(range(1, units + 1), names, size=SMALL_FONT_SIZE if units <= 8 else 6)
        axes.hlines(unit_edges, 0.5, hours + 0.5, color="white", linewidth=0.6)
    axes.invert_yaxis()
    axes.grid(False)
    axes.set_ylabel("unit")
    return _label_axes(figure, axes, metadata, hours, "commitment, blank where off")


def plot_output(metadata: CaseMetadata, system: System, output: Floats) -> Figure:
    figure, axes = new_figure()
    energy, hours = output.sum(axis=1), len(system.demand)
    order = np.argsort(-energy, kind="stable")[: np.count_nonzero(energy)]
    layers = [
        (escape_text(system.units[index].name, 20), output[index])
        for index in order[:_MAX_NAMED_LAYERS]
    ]
    if len(rest := order[_MAX_NAMED_LAYERS:]):
        layers.append((f"{len(rest)} more", output[rest].sum(axis=0)))
    if system.renewable_max.any():
        used = np.clip(system.demand - output.sum(axis=0), 0, system.renewable_max)
        layers.append(("renewables", used))
    edges, base = np.arange(hours + 1) + 0.5, np.zeros(hours)
    for index, (name, mw) in enumerate(layers):
        axes.stairs(base + mw, edges, baseline=base, fill=True, label=name, **fill_style(index))
        base = base + mw
    axes.stairs(system.demand, edges, baseline=None, color="black", lw=1.3, label="demand")
    axes.set(ylabel="output (MW)", ylim=(0, None))
    return _label_axes(figure, axes, metadata, hours, "output by unit")


def _label_axes(
    figure: Figure, axes: Axes, metadata: CaseMetadata, hours: int, subject: str
) -> Figure:
    axes.set(xlabel="hour", xlim=(0.5, hours + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 2.4, 3, 6], min_n_ticks=1))
    return finish(figure, metadata, subject)
