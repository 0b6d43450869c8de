"""Convergence curves, which give a run's best score by generation and by evaluations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatch_kernels.data import INFEASIBLE
from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.improvements import Improvement, Timing


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function with a point for each change of the best score, and for the last generation.

    `best` is NaN until a feasible point has been found.
    """

    generation: Integers
    evaluations: Floats
    best: Floats

    @property
    def last_generation(self) -> int:
        return int(self.generation[-1])

    def at(self, generations: Integers) -> Floats:
        """Return the best score at each generation. A run that has ended keeps its last value."""
        return self._look_up(self.generation, generations)

    def after(self, evaluations: Floats) -> Floats:
        """Return the best score after each number of evaluations."""
        return self._look_up(self.evaluations, evaluations)

    def evaluations_to(self, score: float) -> float:
        """Return the evaluations spent when `score` was first met, or infinity."""
        met = np.flatnonzero(self.best <= score)
        return float(self.evaluations[met[0]]) if met.size else np.inf

    def _look_up(self, keys: Floats | Integers, wanted: Floats | Integers) -> Floats:
        return np.r_[np.nan, self.best][np.searchsorted(keys, wanted, side="right")]  # type: ignore[no-any-return]


def island_curves(improvements: Floats) -> list[Curve]:
    """Split the sorted rows of a run's improvements into one curve for each island."""
    starts = np.flatnonzero(np.diff(improvements[:, Improvement.ISLAND])) + 1
    return [_island_curve(rows) for rows in np.split(improvements, starts)]


def _island_curve(rows: Floats) -> Curve:
    scores = rows[:, Improvement.BEST_SCORE]
    return Curve(
        rows[:, Improvement.GENERATION].astype(np.int64),
        rows[:, Improvement.EVALUATIONS],
        np.where(scores < INFEASIBLE, scores, np.nan),
    )


def run_curve(improvements: Floats) -> Curve:
    """Merge a run's islands. An island's evaluations between its own points are interpolated."""
    islands = island_curves(improvements)
    if len(islands) == 1:
        return islands[0]
    generation = np.concatenate([island.generation for island in islands])
    best = np.concatenate([island.best for island in islands])
    order = np.lexsort((best, generation))
    generation, best = generation[order], np.fmin.accumulate(best[order])
    changed = np.r_[True, best[1:] != best[:-1]]
    changed[-1] = True
    generation, first = np.unique(generation[changed], return_index=True)
    spent = sum(np.interp(generation, i.generation, i.evaluations) for i in islands)
    return Curve(generation, np.rint(spent), best[changed][first])


def evaluations_at(improvements: Floats, generations: Integers) -> Integers:
    """Return the evaluations that a run had spent by each generation, on all its islands."""
    islands = island_curves(improvements)
    spent = sum(np.interp(generations, each.generation, each.evaluations) for each in islands)
    return np.asarray(np.rint(spent), np.int64)


def time_at(timing: Floats, generations: Integers, column: Timing) -> Floats:
    """Interpolate between the rows of a run's timing. The result is NaN before the first row."""
    if not len(timing):
        return np.full(generations.size, np.nan)
    known, times = timing[:, Timing.GENERATION], timing[:, column]
    # An interruption gives one generation two rows. The earlier one is when it was finished.
    first = np.minimum(np.searchsorted(known, generations), known.size - 1)
    between = np.interp(generations, known, times, left=np.nan)
    return np.where(known[first] == generations, times[first], between)


def winning_island(improvements: Floats) -> int:
    """Return the island that was the first to reach the best score that any island ended with."""
    islands = improvements[:, Improvement.ISLAND]
    scores = improvements[:, Improvement.BEST_SCORE]
    best = scores[np.r_[islands[1:] != islands[:-1], True]].min()
    reached = improvements[~(scores > best)]
    return int(reached[reached[:, Improvement.GENERATION].argmin(), Improvement.ISLAND])


def mean_at(curves: Sequence[Curve], generations: Integers) -> Floats:
    total = np.zeros(generations.size)
    for curve in curves:
        total += curve.at(generations)
    return total / len(curves)


def sample_generations(curves: Sequence[Curve], count: int = 300) -> Integers:
    """Return up to `count` generations of the runs, with more early on, where curves are steep."""
    last = max(curve.last_generation for curve in curves)
    if last < count:
        return np.arange(last + 1)
    early, even = np.geomspace(1, last, count // 3), np.linspace(0, last, count - count // 3)
    return np.unique(np.rint(np.concatenate((early, even))).astype(np.int64))


def growing_sample(end: int, dense: int, ratio: float) -> Integers:
    """Return the generations below `end`: all up to `dense`, and then a geometric series.

    The sample of a longer run begins with that of a shorter one, so it suits a run that is open.
    """
    count = math.ceil(math.log(max(end / dense, 1.0), ratio)) + 1
    later = np.rint(dense * ratio ** np.arange(count)).astype(np.int64)
    sample = np.union1d(np.arange(dense), later)
    return sample[sample < end]
