"""Draws how heavily the lines are loaded."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dispatch_ray.analysis.figures import (
    SMALL_FONT_SIZE,
    escape_text,
    fill_style,
    finish,
    new_figure,
)
from dispatch_ray.core.findings import TOLERANCE
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.network.check import PowerFlow
from dispatch_ray.problems.network.model import Network

_MAX_LINES = 30
_STATES = {"within limit": fill_style(0), "at limit": fill_style(4), "overloaded": fill_style(1)}


def plot_line_loading(metadata: CaseMetadata, network: Network, flow: PowerFlow) -> Figure:
    """Plot the most loaded lines or, if no line has a limit, the largest flows."""
    carried, (low, high) = abs(flow.flow_mw), network.flow_limits_mw
    limit = np.where(flow.flow_mw < 0, -low, high)
    rated = np.flatnonzero(np.isfinite(limit))
    lines = rated if rated.size else np.arange(carried.size)
    # An angle limit may allow no flow in one direction. Such a line counts as fully loaded.
    share = np.divide(carried, limit, out=np.ones(limit.size), where=limit > 0)
    length = 100 * share if rated.size else carried
    shown = lines[np.argsort(-length[lines], kind="stable")[:_MAX_LINES]]

    figure, axes = new_figure(height=0.8 + 0.115 * max(shown.size, 9))
    excess = np.maximum(flow.flow_mw - high, low - flow.flow_mw)
    state = np.digitize(excess[shown], (-1e3 * TOLERANCE, TOLERANCE))
    bars = axes.barh(np.arange(shown.size), length[shown])
    for bar, index in zip(bars, state, strict=True):
        bar.set(**list(_STATES.values())[index])
    ends = np.where(flow.flow_mw < 0, [network.end, network.start], [network.start, network.end])
    names = [
        " → ".join(escape_text(network.buses[bus], 10) for bus in ends[:, line]) for line in shown
    ]
    axes.set_yticks(np.arange(shown.size), names, size=SMALL_FONT_SIZE)
    axes.set(ylim=(shown.size - 0.3, -0.7), ylabel="from bus → to bus")
    axes.grid(False, axis="y")
    legend = []
    if rated.size:
        flows = [f"{carried[line]:.1f} MW" for line in shown]
        axes.secondary_yaxis("right").set_ticks(np.arange(shown.size), flows, size=SMALL_FONT_SIZE)
        axes.axvline(100, color="0.3", linewidth=0.8)
        legend = [Patch(label=name, **style) for name, style in _STATES.items()]
    axes.set_xlabel("flow (% of limit)" if rated.size else "flow (MW); no line has a limit")
    title = f"the {shown.size} most loaded of {lines.size:,} {'rated ' if rated.size else ''}lines"
    return finish(figure, metadata, title + ("" if flow.converged else ", without losses"), legend)
