"""The evaluations that each run of a study needed, for its performance profiles.

A problem is one case with one run of every algorithm. A failed run needs infinitely many.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dispatch_ray.analysis.profiles import performance_ratios
from dispatch_ray.core.arrays import Floats
from dispatch_ray.studies.compare.comparison import Comparison, Run
from dispatch_ray.studies.curve_files import RunGroup


class Profile(NamedTuple):
    """`name` is that of its figure, and `goal` says what a run has to do."""

    name: str
    goal: str
    ratios: dict[str, Floats]


def profiles(comparison: Comparison) -> Iterator[Profile]:
    """Profile the algorithms that have curves on every case. Those that converge get a second."""
    to_target, to_stop = [], []
    for case in comparison.cases:
        sense, optimum = case.problem.sense, case.baseline.score(case.problem.sense)
        ends = [series.scores(sense).min() for series in case.series]
        target = min([*ends, math.inf if optimum is None else optimum]) + comparison.success
        if own := [(s.label, s.group, s.runs) for s in case.series if s.group]:
            to_target.append({name: run_lengths(group, runs, target) for name, group, runs in own})
            to_stop.append({name: list(map(_evaluations_to_stop, runs)) for name, _, runs in own})
    goal = f"come within {comparison.success:g} of the best known"
    for profile in (
        Profile("performance-profile", goal, _ratios(to_target)),
        Profile("stopping-profile", "meet its own stopping test", _ratios(to_stop)),
    ):
        if any(np.isfinite(ratios).any() for ratios in profile.ratios.values()):
            yield profile


def run_lengths(group: RunGroup, runs: Sequence[Run], score: float) -> list[float]:
    """Return each run's evaluations to `score`. The check decides which runs got there."""
    return [
        curve.evaluations_to(max(score, curve.best[-1]))
        if run["feasible"] and group.sense * run["objective"] <= score
        else math.inf
        for curve, run in zip(group.curves, runs, strict=True)
    ]


def _evaluations_to_stop(run: Run) -> float:
    return run["evaluations"] if run["stopped_by"] == "converged" else math.inf


def _ratios(by_case: list[dict[str, list[float]]]) -> dict[str, Floats]:
    if not by_case:
        return {}
    places = [[label] * len(by_case) for label in by_case[0] if all(label in c for c in by_case)]
    # A case's default algorithm has the same place in every case, but another label.
    others = [[label for label in c if not all(label in own for own in by_case)] for c in by_case]
    if {len(labels) for labels in others} == {1} and places:
        places.append([label for (label,) in others])
    if not places:
        return {}
    blocks = []
    for counts, labels in zip(by_case, zip(*places, strict=True), strict=True):
        shared = min(len(counts[label]) for label in labels)
        blocks.append([counts[label][:shared] for label in labels])
    names = [" / ".join(dict.fromkeys(labels)) for labels in places]
    return performance_ratios(dict(zip(names, np.hstack(blocks), strict=True)))
