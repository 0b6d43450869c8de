"""What a check and a proof report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.choices import TOLERANCE as TOLERANCE
from dispatch_ray.core.deadline import Deadline


def gap_tolerance(objective: float) -> float:
    """Return the largest distance between an objective and its bound that counts as none."""
    return max(1e-6, 1e-9 * abs(objective))


@dataclass(frozen=True)
class ConstraintViolation:
    """A violated constraint: its kind, the size of the violation, and a sentence that names it."""

    constraint: str
    size: float
    message: str


@dataclass(frozen=True)
class CheckResult:
    """The independent check's judgement of one answer.

    `violation` is the worst of all, however small; `breaches` lists those past the tolerance.
    `details` holds other values that the check computes, such as losses.
    `cut_short` marks a check that is itself a search, and that ran out of time.
    """

    objective: float
    violation: float
    breaches: tuple[ConstraintViolation, ...] = ()
    details: dict[str, float] = field(default_factory=dict)
    cut_short: bool = False

    @classmethod
    def of(
        cls,
        objective: float,
        violations: Sequence[ConstraintViolation],
        tolerance: float,
        **details: float,
    ) -> "CheckResult":
        """Build the result from all violations, however small. A size of NaN never passes."""
        breaches = tuple(each for each in violations if not each.size <= tolerance)
        largest = max((each.size for each in violations), default=0.0)
        return cls(objective, largest, breaches, details)

    @property
    def feasible(self) -> bool:
        return not self.breaches


TaskFunction = Callable[[Any, float], Any]
"""A module-level function of a task and of the seconds that it may take."""


def map_in_process(function: TaskFunction, tasks: Sequence[Any], deadline: Deadline) -> list[Any]:
    """Return the results of the tasks in order, without those that the deadline left unstarted."""
    return [function(task, deadline.remaining) for task in tasks if not deadline.passed]


@dataclass(frozen=True)
class ProofBudget:
    """Limits on a proof. With `quick`, it spends a small, repeatable amount of work.

    `method` is one of the problem's `proof_methods`, or None for the best. A long proof calls
    `report(objective, bound)` from time to time, for the user to watch. It may pass independent
    tasks to `map`, which acts like `map_in_process`, but may run them on other processes.
    """

    quick: bool = False
    seconds: float = math.inf
    megabytes: float = 1024.0
    method: str | None = None
    report: Callable[[float, float], None] = lambda objective, bound: None
    map: Callable[[TaskFunction, Sequence[Any], Deadline], list[Any]] = map_in_process


@dataclass(frozen=True)
class Proof:
    """A valid bound on the objective, and the best answer that the proof came across.

    A bound of +∞, or of −∞ when maximising, proves that no answer is feasible. `stopped_by` names
    the limit that ended an unfinished proof: "time", "memory", "effort" or "precision".
    """

    bound: float
    answer: Floats | None
    nodes: int = 0
    seconds: float = 0.0
    stopped_by: str | None = None


@dataclass(frozen=True)
class Reference:
    """A best known objective and where it comes from. It does not affect the search."""

    objective: float
    source: str
