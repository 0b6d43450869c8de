"""The figures of a sweep."""

from itertools import zip_longest
from typing import TYPE_CHECKING

from dispatch_ray.core.formats import shorten
from dispatch_ray.core.result import Result
from dispatch_ray.studies.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    from dispatch_ray.analysis.sweep_plots import plot_history, plot_importances

    subject = sweep_title(result)
    drawn = {
        "history": plot_history(result["history"], result["measure"], sense_of(result), subject)
    }
    if result["importances"]:
        drawn["importances"] = plot_importances(result["importances"], subject)
    return drawn


def sweep_title(result: Result) -> str:
    """A sweep of the first release has no `altered`."""
    labels = zip_longest(result["cases"], result.get("altered", ()))
    cases = shorten(", ".join(" ".join(filter(None, pair)) for pair in labels), 80)
    stand_in = " (stand-in data)" if result["stand_in"] else ""
    return f"Tuning of {result['algorithm']} on {cases}{stand_in}"


def sense_of(result: Result) -> float:
    return 1.0 if result["direction"] == "minimize" else -1.0
