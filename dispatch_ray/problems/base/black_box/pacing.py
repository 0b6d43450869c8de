"""Lets a time limit stop a generation between two evaluations, however slow the function is."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from dispatch_ray.core.deadline import Deadline, clock

_UNLIMITED = 2**62
_CLOCK_INTERVAL = 0.02  # seconds between two readings of the clock
_MAX_GROWTH = 4


class EvaluationPacer:
    """Tells a kernel how many rows it may evaluate before the clock is read again."""

    def __init__(self, deadline: Deadline) -> None:
        self.allowance = np.array([_UNLIMITED if deadline.seconds == math.inf else 0])
        self._deadline, self._granted, self._granted_at = deadline, 0, clock()

    def renew(self, pending: int, rows_at_once: float = 1) -> None:
        """Grant a new allowance, or end the run if there is no time for another evaluation.

        A function that takes many `rows_at_once` gets them all, since one may take as long as all.
        """
        now, least = clock(), int(min(pending, rows_at_once))
        seconds_each = (now - self._granted_at) / self._granted if self._granted else 0.0
        # The time of one more evaluation is reserved for the check.
        if seconds_each * (1 + least) >= self._deadline.remaining:
            self._deadline.expire()
            self._deadline.skipped[0] += pending
            return
        affordable = min(_CLOCK_INTERVAL / max(seconds_each, 1e-9), _MAX_GROWTH * self._granted)
        self._granted = least if rows_at_once > 1 else max(int(affordable), 1)
        self.allowance[0], self._granted_at = self._granted, now

    def chunks(self, rows: int) -> Iterator[slice]:
        """Divide a batch into slices for Python to evaluate. At the deadline, raise an error."""
        done = 0
        while done < rows:
            if not self.allowance[0]:
                self.renew(rows - done)
                self._deadline.enforce()
            granted = min(rows - done, int(self.allowance[0]))
            self.allowance[0] -= granted
            yield slice(done, done := done + granted)


@lru_cache(maxsize=4)
def pacer_for(deadline: Deadline) -> EvaluationPacer:
    """Return the pacer of a deadline. Both levels of a bilevel problem share it."""
    return EvaluationPacer(deadline)
