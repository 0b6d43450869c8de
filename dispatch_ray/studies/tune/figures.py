"""The figures of a sweep."""

from typing import TYPE_CHECKING

from dispatch_ray.core.result import Result
from dispatch_ray.studies.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    from dispatch_ray.analysis.sweep_plots import plot_history, plot_importances

    drawn = {"history": plot_history(result["history"], result["measure"], sense_of(result))}
    if result["importances"]:
        drawn["importances"] = plot_importances(result["importances"])
    return drawn


def sense_of(result: Result) -> float:
    return 1.0 if result["direction"] == "minimize" else -1.0
