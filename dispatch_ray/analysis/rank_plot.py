"""The critical-difference diagram of Demšar (2006)."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dispatch_ray.analysis.figures import COLOURS, add_title, escape_text, new_figure

_MAX_ROWS = 60


def plot_critical_difference(
    mean_ranks: Mapping[str, float], difference: float, caveat: str = ""
) -> Figure:
    """Draw the mean ranks. A bar joins algorithms that Nemenyi's test cannot tell apart.

    Each algorithm has a row of its own, so that long names and many algorithms fit in a column.
    """
    names = sorted(mean_ranks, key=mean_ranks.__getitem__)[:_MAX_ROWS]
    ranks, rows = [mean_ranks[name] for name in names], range(len(names))
    figure, axes = new_figure(height=0.8 + (0.2 if len(names) <= 12 else 0.12) * len(names))
    axes.plot(ranks, rows, "o", color=COLOURS[0], markersize=4, clip_on=False)
    axes.set_yticks(rows, [f"{escape_text(name, 24)} ({mean_ranks[name]:.2f})" for name in names])
    axes.set(xlabel="mean rank (1 is best)", ylim=(len(names) - 0.4, -0.6))
    _draw_groups(axes, ranks, difference, len(mean_ranks))
    part = f" of the best {len(names)}" if len(names) < len(mean_ranks) else ""
    add_title(
        figure,
        f"Mean ranks{part}{caveat}. A bar joins those that differ by less than the critical"
        f" difference, {difference:.2f}.",
    )
    return figure


def _draw_groups(axes: Axes, ranks: list[float], difference: float, count: int) -> None:
    ends = [max(j for j, r in enumerate(ranks) if r - rank < difference) for rank in ranks]
    groups = [(i, j) for i, j in enumerate(ends) if j > i and (i == 0 or j > ends[i - 1])]
    spacing = count * min(0.06, 0.5 / max(len(groups), 1))
    for level, (i, j) in enumerate(groups, 1):
        width = 2.0 if len(groups) <= 8 else 0.8
        axes.vlines(count + level * spacing, i - 0.2, j + 0.2, color="black", linewidth=width)
    step = 1 if count <= 10 else 5 if count <= 30 else 10 * (1 + count // 100)
    axes.set_xticks(sorted({1, *range(step, count + 1, step)}))
    axes.set_xlim(1 - 0.04 * count, count + (len(groups) + 0.7) * spacing)
    axes.spines["bottom"].set_bounds(1, count)
