"""The statistics of an algorithm's runs on a case, as a study and a report give them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import Proof
from dispatch_ray.core.problem import Problem
from dispatch_ray.studies.summary import relative_gap


def add_mean_differences(
    tests: dict[str, Any], scores: Mapping[str, Mapping[str, Floats]], senses: Mapping[str, float]
) -> None:
    """Give each pair in Wilcoxon's tests its mean difference. The mappings are by case."""
    for case, sense in senses.items():
        for pair in tests["wilcoxon"].get(case, ()):
            difference = _mean_difference(scores[case][pair["first"]], scores[case][pair["second"]])
            pair["mean_difference"] = difference and sense * difference


def _mean_difference(first: Floats, second: Floats) -> float | None:
    """Return the mean of first − second, over the seeds on which both runs are feasible."""
    pairs = zip(first.tolist(), second.tolist(), strict=False)
    return _mean([a - b for a, b in pairs if math.isfinite(a) and math.isfinite(b)])


def _mean(values: list[float]) -> float | None:
    return sum(values) / len(values) if values else None


def summarise_runs(
    problem: Problem,
    runs: Sequence[Mapping[str, Any]],
    proof: Proof | None,
    optimum: float | None,
    success: float,
) -> dict[str, Any]:
    """Best, mean and SD are those of the feasible runs; the success rate counts them all."""
    from dispatch_ray.analysis.ranks import is_success

    values = np.array([run["objective"] for run in runs if run["feasible"]])
    # A run that ran out of time with no answer has no objective.
    infeasible = [run for run in runs if not run["feasible"] and run["objective"] is not None]
    mean = float(values.mean()) if values.size else math.nan
    hits = math.nan
    if optimum is not None:
        hits = is_success(problem.sense * values, problem.sense * optimum, success).sum()
    return {
        "runs": len(runs),
        "feasible": values.size,
        "best": float(values[np.argmin(problem.sense * values)]) if values.size else None,
        "mean": mean,
        "median": float(np.median(values)) if values.size else None,
        "worst": float(values[np.argmax(problem.sense * values)]) if values.size else None,
        "sd": float(values.std(ddof=1)) if values.size > 1 else None,
        "success_rate": float(hits / len(runs)),
        "gap": relative_gap(problem, mean, proof),
        "evaluations": float(np.mean([run["evaluations"] for run in runs])),
        "seconds": float(np.mean([run["seconds"] for run in runs])),
        "infeasible_objective": _mean([run["objective"] for run in infeasible]),
        "infeasible_violation": _mean([run["violation"] for run in infeasible]),
        "dual_bound": _mean([run["dual_bound"] for run in runs if "dual_bound" in run]),
    }
