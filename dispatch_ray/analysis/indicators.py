"""Quality indicators of a Pareto front. Every objective is minimised, and a row is a point."""

import math

import moocore
import numpy as np

from dispatch_ray.core.arrays import Floats, Integers

_CHUNK_ROWS = 256


def hypervolume(points: Floats, reference: Floats) -> float:
    """Return the volume that the points dominate, bounded by the reference point."""
    return float(moocore.hypervolume(points, reference)) if len(points) else 0.0


def igd(points: Floats, true_front: Floats) -> float:
    """Return the inverted generational distance (IGD).

    It is the mean, over a sample of the true front, of the distance to the nearest of `points`.
    """
    return float(moocore.igd(points, true_front)) if len(points) else math.inf


def coverage(points: Floats, others: Floats) -> float:
    """Return the set coverage, which is the share of `others` that a point weakly dominates."""
    if not len(others):
        return math.nan
    covered = 0
    for start in range(0, len(others), _CHUNK_ROWS):
        no_worse = points[:, None] <= others[start : start + _CHUNK_ROWS]
        covered += int(no_worse.all(axis=2).any(axis=0).sum())
    return covered / len(others)


def non_dominated(points: Floats) -> Integers:
    """Return the rows that no other dominates, without repeats, in lexicographic order."""
    rows = np.flatnonzero(moocore.is_nondominated(points)) if len(points) else np.empty(0, int)
    return rows[np.lexsort(points[rows].T[::-1])]


def best_compromise(points: Floats) -> tuple[int, float]:
    """Return the row of the best compromise by the fuzzy-membership rule, and its membership.

    In each objective, a point's membership falls linearly from 1 at the front's best value to 0
    at its worst. The memberships of a point are added, and the sums are normalised to a total
    of 1. Dominated points take no part. Of tied points, the best in the first objective wins.
    """
    rows = non_dominated(points)
    front = points[rows]
    worst, span = front.max(axis=0), np.ptp(front, axis=0)
    sums = np.divide(worst - front, span, out=np.ones(front.shape), where=span > 0).sum(axis=1)
    best = sums.round(12).argmax()
    return int(rows[best]), float(sums[best] / sums.sum())
