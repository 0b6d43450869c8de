"""The figures of a `solve`, from its stored files."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.result import Result
from dispatch_ray.studies import curve_files
from dispatch_ray.studies.baseline import baseline_from_json
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RunGroup
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.views import (
    answer_figures,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(job: Job, result: Result) -> dict[str, "Figure"]:
    from dispatch_ray.analysis.plots import plot_convergence, plot_rate, plot_traces

    problem, group = job.problems[0], stored_group(job, result)
    baseline = baseline_from_json(result["acr_baseline"])
    best = min(result["runs"], key=lambda run: _rank(problem, run))["seed"]
    rule = result["settings"]["set"].get("rule")
    bounds = {name: bound for name, bound in problem.rate_bounds().items() if name == rule}
    drawn = {
        "convergence": plot_convergence(problem, group.improvements[best], baseline, best),
        "acr": plot_rate(problem, {result["algorithm"]: group.curves}, baseline, bounds),
    }
    if traces := stored_traces(result):
        drawn["traces"] = plot_traces(problem, traces)
    return drawn | answer_figures(job, result)


def stored_group(job: Job, result: Result) -> RunGroup:
    sense = job.problems[0].sense
    (rows,) = curve_files.read_improvements(job.folder.file(IMPROVEMENTS), [sense])
    return RunGroup(sense, result["acr_baseline"]["optimum"], rows)


def stored_traces(result: Result) -> dict[str, Floats]:
    return {name: np.array(rows, float).reshape(-1, 2) for name, rows in result["traces"].items()}


def _rank(problem: Problem, run: Mapping[str, Any]) -> tuple[bool, float]:
    """Feasible runs come first, by objective. The others follow, by violation."""
    value = run["objective"] if run["feasible"] else run["violation"]
    sign = problem.sense if run["feasible"] else 1.0
    return not run["feasible"], math.inf if value is None else sign * value
