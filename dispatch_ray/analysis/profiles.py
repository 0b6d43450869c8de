"""Performance profiles (Dolan and Moré 2002), which show how often a method is near the fastest."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike

from dispatch_ray.analysis.figures import add_legend, add_title, new_figure
from dispatch_ray.analysis.legends import styles_for
from dispatch_ray.core.arrays import Floats


def performance_ratios(efforts: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Divide each method's effort on each problem by the least effort of any method on it.

    An effort must be positive. It is infinite for a failure, and so is its ratio.
    """
    table = np.array(list(efforts.values()), np.float64)
    ratios = np.divide(
        table, table.min(axis=0), np.full_like(table, math.inf), where=table < math.inf
    )
    return dict(zip(efforts, ratios, strict=True))


def share_within(ratios: Floats, factor: float) -> float:
    """Return the profile φ: the share of problems solved within `factor` times the least effort."""
    return float(np.mean((ratios <= factor) & np.isfinite(ratios)))


def plot_profiles(ratios: Mapping[str, Floats], title: str) -> Figure:
    figure, axes = new_figure()
    ranking = sorted(ratios, key=lambda name: -np.mean(1 / ratios[name]))
    styles = styles_for(list(ratios), ranking)
    all_ratios = np.concatenate(list(ratios.values()))
    max_factor = max(all_ratios[np.isfinite(all_ratios)].max(initial=1.0) ** 1.1, 2.0)
    for name, method_ratios in ratios.items():
        factors = np.union1d(np.geomspace(1, max_factor), method_ratios[np.isfinite(method_ratios)])
        shares = np.searchsorted(np.sort(method_ratios), factors, side="right") / len(method_ratios)
        axes.step(factors, shares, where="post", **styles[name])
    axes.set(xscale="log", xlim=(max_factor**-0.02, max_factor), ylim=(-0.03, 1.03))
    axes.set(xlabel="evaluations, as a multiple of the fewest", ylabel="share of problems")
    steps = (1, 1.5, 2, 3, 5, 7) if max_factor < 20 else (1, 2, 5) if max_factor < 300 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_title(figure, title)
    add_legend(figure)
    return figure
