"""Figures of a tuning sweep."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dispatch_ray.analysis.axes import count_axis, plain_ticks
from dispatch_ray.analysis.figures import (
    COLOURS,
    SMALL_FONT_SIZE,
    add_legend,
    add_title,
    escape_text,
    new_figure,
)


def plot_history(
    trials: Sequence[Mapping[str, Any]], measure: str, sense: float, subject: str
) -> Figure:
    figure, axes = new_figure()
    number = np.array([trial["trial"] for trial in trials])
    value = np.array([trial["value"] for trial in trials], float)
    complete = np.array([trial["state"] == "complete" for trial in trials])
    best = sense * np.fmin.accumulate(np.where(complete, sense * value, np.nan))
    axes.plot(number[complete], value[complete], "o", ms=3, color=COLOURS[0], label="complete")
    if not complete.all():
        axes.plot(number[~complete], value[~complete], "x", ms=3.5, color="0.55", label="pruned")
    axes.step(number, best, where="post", color=COLOURS[1], lw=1, label="best so far")
    plain_ticks(axes.yaxis)
    count_axis(axes, "trial", 0, number.max(), linear=True)
    axes.set_ylabel(textwrap.fill(escape_text(measure, 80), 28))
    add_title(figure, f"{subject}: the mean of each trial's runs")
    add_legend(figure)
    return figure


def plot_importances(importances: Mapping[str, float], subject: str) -> Figure:
    figure, axes = new_figure(height=0.8 + 0.2 * len(importances))
    names = sorted(importances, key=importances.__getitem__)
    bars = axes.barh(
        [escape_text(n, 24) for n in names], [importances[n] for n in names], color=COLOURS[0]
    )
    axes.bar_label(bars, fmt="%.2f", padding=3, size=SMALL_FONT_SIZE)
    axes.set(xlim=(0, 1.15), xlabel="importance (PED-ANOVA)")
    add_title(figure, f"{subject}: which parameters matter")
    return figure
