"""Plots the day, with the prices above and the household's load below."""

import numpy as np
from matplotlib.figure import Figure

from dispatch_ray.analysis.figures import (
    COLOURS,
    add_axes,
    escape_text,
    fill_style,
    finish,
    new_figure,
)
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.tariffs.consumer import Schedule
from dispatch_ray.problems.tariffs.model import Tariff

_MAX_LEGEND_NAMES = 10


def plot_day(tariff: Tariff, prices: Floats, schedule: Schedule, metadata: CaseMetadata) -> Figure:
    figure, top = new_figure(height=3.3)
    grid = figure.add_gridspec(2, 1)
    top.set_subplotspec(grid[0])
    bottom = add_axes(figure, grid[1], sharex=top)
    edges, period = np.arange(tariff.slot_count + 1) + 0.5, tariff.period_of_slot

    top.use_sticky_edges = False
    low, high = tariff.min_price[period], tariff.max_price[period]
    top.stairs(high, edges, baseline=low, fill=True, color="0.9", label="allowed")
    top.stairs(
        prices[period], edges, baseline=None, color=COLOURS[0], linewidth=1.5, label="tariff"
    )
    top.stairs(tariff.spot_price, edges, baseline=None, color=COLOURS[1], ls="--", label="spot")
    top.set(ylabel="price per kWh", xlim=edges[[0, -1]])

    below = tariff.base_load
    bottom.stairs(below, edges, fill=True, color="0.7", label="base load")
    for j, (start, length) in enumerate(zip(schedule.starts, tariff.cycle_length, strict=True)):
        above = below.copy()
        above[start - 1 : start - 1 + length] += tariff.cycles[j, :length]
        name = escape_text(tariff.appliances[j], 20) if j < _MAX_LEGEND_NAMES else None
        bottom.stairs(above, edges, baseline=below, fill=True, label=name, **fill_style(j + 1))
        below = above
    bottom.stairs(tariff.power_limit, edges, baseline=None, color="0.2", ls=":", label="limit")
    bottom.set(xlabel="slot", ylabel="household load (kW)")
    return finish(figure, metadata, "prices and load")
