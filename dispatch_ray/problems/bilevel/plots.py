"""Draws an answer to the baker's problem, which packs discs onto a round tray."""

from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dispatch_ray.analysis.figures import COLOURS, finish, new_figure
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata


def plot_tray(metadata: CaseMetadata, pair: Floats) -> Figure:
    figure, axes = new_figure(height=3.3)
    tray = float(pair[0])
    axes.add_patch(Circle((0, 0), tray, fill=False, color="0.2"))
    for radius, x, y in pair[1:].reshape(3, -1).T:
        axes.add_patch(Circle((x, y), radius, color=COLOURS[0], alpha=0.4, linewidth=0))
        axes.text(x, y, f"{radius:.3f}", ha="center", va="center", fontsize=6.5)
    limit = 1.05 * max(tray, 1.0)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal", xlabel="x", ylabel="y")
    return finish(figure, metadata, f"disc radii on a tray of {tray:.6g}")
