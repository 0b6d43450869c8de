"""Collects a run's improvements, timing and samples from reports that come in any order."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.improvements import Timing
from dispatch_ray.islands.records import Snapshot

_TIMING_STEP = 1.01  # A timing row is kept when the run has become this much longer.
_INTERRUPTION_SECONDS = 5.0


class Curves(NamedTuple):
    """The fields of these names in a `Snapshot` or a `RunResult`."""

    improvements: Floats
    samples: Floats
    timing: Floats


class History:
    def __init__(self, saved: Snapshot, generation: float) -> None:
        self._improvements, self._samples = [saved.improvements], [saved.samples]
        self._timing: list[list[float]] = saved.timing.tolist()
        last_time = self._timing[-1][Timing.UNIX_TIME] if self._timing else 0.0
        if time.time() - last_time > _INTERRUPTION_SECONDS:
            reached = self._timing[-1][Timing.GENERATION] if self._timing else generation
            self._timing.append([reached, saved.seconds, time.time()])
        self._latest = self._timing[-1]

    def add(self, improvements: Floats, samples: Iterable[tuple[float, ...]]) -> None:
        if len(improvements):
            self._improvements.append(improvements)
        if rows := list(samples):
            self._samples.append(np.array(rows, float))

    def reach(self, generation: float, seconds: float) -> None:
        """Note that all islands have finished this generation."""
        if generation > self._latest[Timing.GENERATION]:
            self._latest = [generation, seconds, time.time()]
            if seconds >= _TIMING_STEP * self._timing[-1][Timing.SECONDS]:
                self._timing.append(self._latest)

    def curves(self, last_generations: Floats | None = None) -> Curves:
        """Return sorted rows without the repeats of a replay.

        A time limit may end a replay before it has caught up. `last_generations` has the last one
        of each island, and later rows are dropped.
        """
        self._improvements = [_in_order(np.concatenate(self._improvements), last_generations)]
        self._samples = [_in_order(np.concatenate(self._samples), last_generations)]
        latest = [] if self._latest is self._timing[-1] else [self._latest]
        return Curves(self._improvements[0], self._samples[0], np.array(self._timing + latest))


def _in_order(rows: Floats, last_generations: Floats | None) -> Floats:
    """Sort a table whose first two columns are the island and the generation."""
    if last_generations is not None:
        rows = rows[rows[:, 1] <= last_generations[rows[:, 0].astype(np.int64)]]
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    return np.asarray(rows[np.diff(rows[:, :2], axis=0, prepend=-2).any(axis=1)])
