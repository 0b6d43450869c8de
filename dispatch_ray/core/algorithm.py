"""The base class for all algorithms, and the records that they exchange with the islands."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.validation import Settings


@dataclass(frozen=True)
class Range:
    """An interval for `tune` to search, as an entry of a `Method`'s `tuning`.

    Parameters
    ----------
    low, high
        The ends of the interval. It holds whole numbers if its parameter is an `int`.
    log
        Whether to sample on a logarithmic scale.

    Examples
    --------
    >>> {"sigma": Range(0.01, 10, log=True)}
    {'sigma': Range(low=0.01, high=10, log=True)}
    """

    low: float
    high: float
    log: bool = False


SearchSpace = Mapping[str, Range | tuple[Any, ...]]


@dataclass(frozen=True, eq=False)
class Optimum:
    """A proven optimum, for the step-size rules that need it."""

    x: Floats
    score: float


@dataclass(frozen=True, eq=False)
class IslandResult:
    """The result of one island.

    `bound` is a valid lower bound on the score, from a method that proves one as it goes.
    `counts` are summed over a run's islands. `statistics`, and `traces` of (generation, value)
    rows, are taken from its best island. Without `has_answer`, the search has found nothing at all
    yet, and `answer` is only a placeholder.
    """

    answer: Floats
    bound: float | None = None
    counts: dict[str, int] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict)
    traces: dict[str, Floats] = field(default_factory=dict)
    has_answer: bool = True
    sample: tuple[float, ...] = ()
    """The island's last `IslandSample`."""


COUNTERS = "tally"
"""The key of an island's counters in its state. Checkpoints store it, so it cannot change."""
UNDEFINED_COUNT = "undefined_evaluations"


def undefined_count(problem: Problem, state: Arrays) -> dict[str, int]:
    """Return the count of candidates that had no value, if the problem can have such."""
    count = int(state[COUNTERS]["undefined"][0])
    return {UNDEFINED_COUNT: count} if problem.may_be_undefined else {}


class Algorithm(Settings, ABC):
    """An algorithm's parameters, with the functions that act on its state.

    A state is a dictionary of arrays and nothing else, so that it can be saved and moved. The
    island adds the search state to it: the counters, `best_x`, `curve` and `rng`.
    """

    name: ClassVar[str]
    tuning: ClassVar[SearchSpace]
    example: ClassVar[str] = "sinha40-zones"
    """A built-in case to try it on."""
    several_objectives: ClassVar[bool] = False
    """Whether it searches for a front. No algorithm takes both kinds of problem."""
    budget_factor: ClassVar[int] = 1
    """Multiplies a case's default evaluations, for a method whose evaluations are far cheaper."""
    uses_seed: ClassVar[bool] = True

    @property
    def needs_optimum(self) -> bool:
        return False

    @property
    def batch_size(self) -> int:
        """The number of candidates that it evaluates together, which workers could share."""
        return 1

    def default_evaluations(self, problem: Problem) -> int:
        """Return the budget of a run for which the user gives no limit."""
        return self.budget_factor * problem.default_evaluations

    def why_unsupported(self, problem: Problem) -> str | None:
        """Return why the algorithm cannot search this problem, if it cannot."""
        return problem.why_no_population_search

    def why_no_migration(self, migrants: int) -> str | None:
        """Return why its islands cannot exchange that many migrants, if they cannot."""
        return None

    @abstractmethod
    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        """Return the arrays that generation 0 starts from. Nothing is sampled or evaluated yet."""

    @abstractmethod
    def step(self, problem: Problem, state: Arrays) -> None:
        """Run generations, changing `state` in place, until its counters say to stop."""

    def island_result(self, problem: Problem, state: Arrays) -> IslandResult:
        return IslandResult(state["best_x"], counts=undefined_count(problem, state))

    @abstractmethod
    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        """Return one row for each migrant, which starts with its score. The state is unchanged."""

    @abstractmethod
    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        """Take in migrants, which may come from another algorithm. Return how many it accepted."""

    def diversity(self, state: Arrays, widths: Floats) -> float:
        """Return the spread of the population, or NaN if the algorithm has none.

        It is the standard deviation of each variable as a share of its range, in the mean.
        """
        if "x" not in state or state["x"].shape[1] != widths.size or not widths.any():
            return math.nan
        spread = state["x"][: getattr(self, "population", None) or None].std(axis=0)
        return float((spread[widths > 0] / widths[widths > 0]).mean())
