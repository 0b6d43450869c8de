"""Scales whose ticks stay readable in a small figure, whatever the range of the values."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    EngFormatter,
    FixedLocator,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)

from dispatch_ray.analysis.figures import SMALL_FONT_SIZE, escape_text
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.formats import with_unit
from dispatch_ray.core.problem import Problem

_MAX_DECADES = 16
_MAX_TICKS = 6
_MIN_LOG_RATIO = 30  # A narrower range has too few powers of ten to label a logarithmic axis.


def objective_label(problem: Problem) -> str:
    return escape_text(with_unit(problem.objective_name, problem.objective_unit), 36)


def plain_ticks(axis: Axis, count: int = 5) -> None:
    """Label a linear axis with whole values, and not as offsets from a value in the corner."""
    formatter = ScalarFormatter(useOffset=False, useMathText=True)
    formatter.set_powerlimits((-4, 9))
    axis.set_major_formatter(formatter)
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))


def count_axis(axes: Axes, label: str, first: float, last: float, linear: bool = False) -> None:
    """Make the x axis one of generations or evaluations. A long range is logarithmic."""
    axes.set_xlabel(label)
    # A figure with no curve still needs a range.
    axes.update_datalim([(first, 0), (last, 0)], updatey=False)
    if linear or last < _MIN_LOG_RATIO * max(first, 1):
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        if last >= 1e5:
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.autoscale(axis="x")
    elif first > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.set_xlim(0, 1.1 * last)


def magnitude_axis(axes: Axes, values: Floats) -> None:
    """Scale the y axis for values that are not negative, and may span many powers of ten."""
    positive = values[values > 0]
    if not positive.size or positive.max() < _MIN_LOG_RATIO * positive.min():
        plain_ticks(axes.yaxis)
        return
    top = math.floor(math.log10(positive.max()))
    bottom = max(math.floor(math.log10(positive.min())), top - _MAX_DECADES, -290)
    step = math.ceil((top - bottom + 1) / _MAX_TICKS)
    ticks = 10.0 ** np.arange(top, bottom - 1, -step)
    if (values < 10.0**bottom).any():
        # The scale is linear near zero, so that an error of zero can be shown.
        axes.set_yscale("symlog", linthresh=10.0**bottom, linscale=0.8 * step)
        axes.set_ylim(-0.3 * 10.0**bottom, positive.max() * 1.6**step)
        ticks = np.append(ticks, 0)
    else:
        axes.set_yscale("log")
    axes.yaxis.set_major_locator(FixedLocator(ticks.tolist()))
    if step > 1:
        axes.yaxis.set_minor_locator(NullLocator())


def explain_empty(axes: Axes, reason: str) -> None:
    text = textwrap.fill(f"There is no curve: {reason}.", 44)
    axes.text(
        0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", size=SMALL_FONT_SIZE
    )
    axes.set_yticks([])
