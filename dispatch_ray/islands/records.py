"""What a job keeps of a run: a snapshot while it is open, and a result once it has finished.

Checkpoints store the fields by name, so a change to them needs a new format version.
"""

import math
from collections.abc import Callable, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.improvements import Improvement, IslandSample, Timing


def _no_rows(columns: Sized) -> Callable[[], Floats]:
    return lambda: np.empty((0, len(columns)))


@dataclass
class Snapshot:
    """Everything that a run needs to continue.

    The islands may have been saved at different generations, and the other fields may be newer than
    all of them. The islands then repeat some generations, with identical results.
    """

    islands: list[Arrays] = field(default_factory=list)
    answer: Floats = field(default_factory=lambda: np.empty(0))  # the best answer so far
    until: int = -1  # the generation at which a target or stagnation is next tested
    mailbox: dict[str, Any] = field(default_factory=dict)
    improvements: Floats = field(default_factory=_no_rows(Improvement))
    samples: Floats = field(default_factory=_no_rows(IslandSample))
    timing: Floats = field(default_factory=_no_rows(Timing))
    best: float = math.inf
    improved_at: int = 0  # the generation that found `best`
    seconds: float = 0.0


@dataclass(frozen=True)
class RunResult:
    """A finished run whose answer has not been checked yet.

    `improvements` has the columns of `Improvement`, and is sorted by island and then by generation.
    It has a row for each generation in which an island improved, and for each island's last.
    """

    answer: Floats
    evaluations: int
    generations: int
    migrations: int
    seconds: float
    stopped_by: str
    improvements: Floats
    bound: float | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    traces: dict[str, Floats] = field(default_factory=dict)
    has_answer: bool = True
    samples: Floats = field(default_factory=_no_rows(IslandSample))
    """A run with one island has none."""
    timing: Floats = field(default_factory=_no_rows(Timing))
    """A run that an earlier release finished has none."""
