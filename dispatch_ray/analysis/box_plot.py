"""Box plots of the final objectives."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure

from dispatch_ray.analysis.axes import objective_label, plain_ticks
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.figures import COLOURS, escape_text, finish, new_figure
from dispatch_ray.core.problem import Problem

_MAX_BOXES = 60
_MIN_LOG_RATIO = 1e3


def plot_boxes(
    problem: Problem, objectives: Mapping[str, Sequence[float | None]], baseline: Baseline
) -> Figure:
    """Draw a box for each algorithm, with Tukey's whiskers. None stands for an infeasible run."""
    samples = {name: [v for v in own if v is not None] for name, own in objectives.items()}
    ranking = sorted(samples, key=lambda n: problem.sense * np.median(samples[n] or [np.inf]))
    ranking.sort(key=lambda name: not samples[name])
    names = [name for name in samples if name in ranking[:_MAX_BOXES]]
    labels = [_label(name, len(samples[name]), len(objectives[name])) for name in names]
    row_height = 0.24 if len(names) <= 12 or any("\n" in each for each in labels) else 0.12
    figure, axes = new_figure(height=min(0.9 + row_height * max(len(names), 2), 8.2))
    for row, name in enumerate(names):
        if samples[name]:
            (box,) = boxplot_stats(samples[name])
            axes.hlines(row, box["whislo"], box["whishi"], color="0.2", lw=0.7, zorder=2)
            width = box["q3"] - box["q1"]
            axes.barh(row, width, 0.6, box["q1"], color="#cfe3f0", ec="0.2", lw=0.7, zorder=3)
            axes.vlines(box["med"], row - 0.3, row + 0.3, color="black", lw=1.5, zorder=4)
            outliers = np.unique(box["fliers"])
            axes.plot(outliers, np.full(outliers.size, row), "o", ms=2.5, mfc="none", mec="0.2")
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(names)), labels)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=objective_label(problem))
    axes.grid(False, axis="y")

    values = np.concatenate([samples[name] for name in names])
    is_log = 0 < _MIN_LOG_RATIO * values.min() < values.max()
    if is_log:
        axes.set_xscale("log")
    else:
        # Close values need many digits, and long names leave the axis little room.
        is_narrow = np.ptp(values) < 1e-5 * np.abs(values).max()
        plain_ticks(axes.xaxis, 4 - int(is_narrow) - (max(map(len, labels)) > 10))
    if baseline.objective is not None and not (is_log and baseline.objective <= 0):
        label = baseline.name.removeprefix("the ")
        axes.axvline(baseline.objective, color=COLOURS[1], lw=0.8, ls="--", zorder=1, label=label)
    part = f", the best {len(names)} of {len(samples):,}" if len(names) < len(samples) else ""
    return finish(figure, problem.metadata, f"final {problem.objective_name} of the runs{part}")


def _label(name: str, feasible: int, runs: int) -> str:
    return escape_text(name, 24) + ("" if feasible == runs else f"\n{feasible}/{runs} feasible")
