"""Measures how fast each worker does each kind of work, and divides work by those speeds."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.islands.pool import Handle

_MEMORY_SECONDS = 0.5  # The weight of a measurement falls by 1/e with this much newer work.
_EXPIRY_SECONDS = 30.0
_COST_OF_MOVING = 1.03


class _Measurement(NamedTuple):
    seconds: float
    units: float
    expires_at: float


class Speeds:
    def __init__(self) -> None:
        self._measured: defaultdict[Hashable, dict[Handle, _Measurement]] = defaultdict(dict)

    def record(self, kind: Hashable, worker: Handle, seconds: float, units: float) -> None:
        if units > 0 and seconds > 0:
            old = self._measured[kind].get(worker, _Measurement(0.0, 0.0, 0.0))
            weight = math.exp(-seconds / _MEMORY_SECONDS) * (monotonic() < old.expires_at)
            # A worker that was too slow to get any work is tried again when this has expired.
            expires_at = monotonic() + _EXPIRY_SECONDS + 20 * seconds
            self._measured[kind][worker] = _Measurement(
                weight * old.seconds + seconds, weight * old.units + units, expires_at
            )

    def knows(self, kind: Hashable, worker: Handle) -> bool:
        return (
            worker in self._measured[kind] and monotonic() < self._measured[kind][worker].expires_at
        )

    def costs(self, kind: Hashable, workers: Sequence[Handle]) -> Floats:
        """Return each worker's seconds for a unit of work, which are NaN if none is measured.

        A worker with no measurement is taken to be like the median of the others.
        """
        now = monotonic()
        known = {
            worker: each.seconds / each.units
            for worker, each in self._measured[kind].items()
            if now < each.expires_at
        }
        typical = sorted(known.values())[(len(known) - 1) // 2] if known else math.nan
        return np.array([known.get(worker, typical) for worker in workers])


def divide(costs: Floats, totals: Sequence[int], current: Integers) -> Integers:
    """Divide `totals[kind]` units among the workers, so that the last one finishes early.

    `costs`, `current` and the result have a row for each kind and a column for each worker. The
    rule is longest processing time first, with a slight preference for the current division.
    """
    counts, loads = np.zeros_like(current), np.zeros(costs.shape[1])
    for kind in np.argsort(-costs.min(axis=1), kind="stable"):
        for _ in range(totals[kind]):
            surcharge = np.where(counts[kind] < current[kind], 1.0, _COST_OF_MOVING)
            worker = np.argmin(loads + surcharge * costs[kind])
            counts[kind, worker] += 1
            loads[worker] += costs[kind, worker]
    return counts


def makespan(costs: Floats, counts: Integers) -> float:
    return float((costs * counts).sum(axis=0).max())
