"""Compares a sweep's winner with the default settings, on seeds that no trial used."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from dispatch_ray.analysis import ranks
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.islands.records import RunResult
from dispatch_ray.studies.tune.measures import SUCCESS, Measure


def compare_with_defaults(
    measure: Measure,
    baselines: Sequence[Baseline],
    cases: Sequence[int],
    run_results: Mapping[str, Sequence[RunResult]],
) -> dict[str, Any]:
    """Return the result's keys on the comparison. `cases` gives the case of each pair of runs.

    Under the objective `mean`, two successes tie, as they do in a study. The other objectives
    measure speed, in which two successes may well differ.
    """
    result: dict[str, Any] = {}
    compared, successes = [], 0
    for setting, runs in (("default", run_results["defaults"]), ("tuned", run_results["tuned"])):
        values = [measure(case, run) for case, run in zip(cases, runs, strict=True)]
        scores = [measure.score(case, run) for case, run in zip(cases, runs, strict=True)]
        result[f"{setting}_mean"] = fmean(values)
        result[f"{setting}_infeasible"] = scores.count(math.inf)
        if measure.objective == "mean":
            for place, (case, score) in enumerate(zip(cases, scores, strict=True)):
                best = baselines[case].score(measure.problems[case].sense)
                if best is not None and ranks.is_success(np.array(score), best, SUCCESS):
                    values[place] = measure.of_score(case, best)
                    successes += 1
        compared.append(measure.sense * np.array(values))
    defaults, tuned = compared
    default_mean, tuned_mean = ranks.round_for_ranking(np.array([fmean(defaults), fmean(tuned)]))
    return result | {
        "improved": bool(tuned_mean < default_mean),
        "p_value": ranks.wilcoxon_p(defaults, tuned),
        "effect_size": ranks.paired_effect(tuned, defaults)["effect_size"],
        "all_succeed": successes == 2 * len(cases),
    }
