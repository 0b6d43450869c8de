"""One island, whose whole state is a dictionary of arrays."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from dispatch_kernels.data import COUNTERS_DTYPE, CURVE_COLUMNS, CURVE_EVALUATIONS
from dispatch_ray.core.algorithm import COUNTERS, IslandResult
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Replacement
from dispatch_ray.core.deadline import run_deadline
from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.plan import Plan
from dispatch_ray.core.problem import Problem
from dispatch_ray.problems.registry import family_by_id

UNLIMITED = 2**62
STATUS_COLUMNS = 4
GENERATION, EVALUATIONS, BEST, STOPPED = range(STATUS_COLUMNS)
"""The columns of an island's status."""
_CURVE_BUFFER_ROWS = 256
_ACCEPTED = "accepted_migrants"


@dataclass(frozen=True)
class Task:
    """One run. `key` names it within its job, and `case` is the index of its problem there."""

    key: str
    case: int
    plan: Plan
    seed: int


class Island:
    def __init__(self, problem: Problem, task: Task, index: int, saved: Arrays | None) -> None:
        family_by_id(problem.family).import_kernels()
        self.problem, self.index = problem, index
        self.algorithm = task.plan.algorithms[index % len(task.plan.algorithms)]
        if not saved:
            saved = self.algorithm.initial_state(problem, task.plan.optimum)
            saved |= _initial_search_state(problem, task, index)
        else:
            saved = {name: _writable_copy(array) for name, array in saved.items()}
        self.state = saved | {"curve": np.empty((_CURVE_BUFFER_ROWS, CURVE_COLUMNS))}
        self.state.setdefault(_ACCEPTED, np.zeros(1, np.int64))
        # Fields of a plain row are read many times faster than those of a record array.
        self.counters = self.state[COUNTERS].view(COUNTERS_DTYPE, np.ndarray)[0]

    @property
    def generation(self) -> int:
        return int(self.counters["generation"])

    @property
    def evaluations(self) -> int:
        return int(self.counters["evaluations"])

    @property
    def best(self) -> float:
        return float(self.counters["best"])

    @property
    def stopped(self) -> bool:
        """Whether it has met the target or spent its evaluations."""
        return _has_stopped(self.counters)

    @property
    def status(self) -> tuple[float, ...]:
        return _status(self.counters)

    def immigrate(self, migrants: Floats, rule: Replacement) -> None:
        self.state[_ACCEPTED] += self.algorithm.immigrate(self.problem, self.state, migrants, rule)

    def sample(self) -> tuple[float, ...]:
        """Return a row of `IslandSample`."""
        diversity = self.algorithm.diversity(self.state, _widths(self.problem))
        return self.index, self.generation, diversity, int(self.state[_ACCEPTED][0])

    def step(self, until: int) -> Floats:
        """Run at most to generation `until`, and return the new `Improvement` rows."""
        self.counters["last_generation"] = until
        before = self.counters.copy()
        self.algorithm.step(self.problem, self.state)
        if (skipped := run_deadline().skipped)[0]:
            self._uncount_skipped(int(skipped[0]), before)
            skipped[0] = 0
        improvements = np.empty((self.counters["logged"], len(Improvement)))
        improvements[:, Improvement.ISLAND] = self.index
        improvements[:, Improvement.GENERATION :] = self.state["curve"][: len(improvements)]
        self.counters["logged"] = 0
        return improvements

    def _uncount_skipped(self, skipped: int, before: np.void) -> None:
        """Subtract the candidates that the time limit skipped, which a kernel has counted."""
        for count in ("evaluations", "undefined"):
            self.counters[count] = max(self.counters[count] - skipped, before[count])
        evaluations = self.state["curve"][: self.counters["logged"], CURVE_EVALUATIONS]
        np.minimum(evaluations, self.evaluations, out=evaluations)

    def island_result(self) -> IslandResult:
        return self.algorithm.island_result(self.problem, self.state)

    def export(self) -> Arrays:
        return {name: array.copy() for name, array in self.state.items() if name != "curve"}


@lru_cache(maxsize=8)
def _widths(problem: Problem) -> Floats:
    bounds = problem.bounds()
    return np.empty(0) if bounds is None else np.ravel(bounds[1] - bounds[0])


def saved_status(saved: Arrays) -> tuple[float, ...]:
    """Return the status of an island from its saved state, which is empty if it has not begun."""
    return _status(saved[COUNTERS][0]) if saved else (-1, 0, math.inf, False)


def _status(counters: Any) -> tuple[float, ...]:
    return counters["generation"], counters["evaluations"], counters["best"], _has_stopped(counters)


def _has_stopped(counters: Any) -> bool:
    has_met_target = counters["best"] <= counters["target"]
    return bool(has_met_target or counters["evaluations"] >= counters["budget"])


def _writable_copy(array: np.ndarray) -> np.ndarray:
    """Copy a saved array, which may be read-only and is needed again if a worker is lost."""
    copied = np.array(array)
    return copied.view(np.recarray) if copied.dtype.names else copied


def _initial_search_state(problem: Problem, task: Task, index: int) -> Arrays:
    budget, islands = task.plan.budget, task.plan.archipelago.islands
    counters = np.zeros(1, COUNTERS_DTYPE)
    counters["generation"] = -1
    counters["best"] = counters["logged_best"] = math.inf
    counters["target"] = -math.inf if budget.target is None else budget.target
    share, remainder = divmod(budget.evaluations or UNLIMITED, islands)
    counters["budget"] = share + (index < remainder)
    stream = np.random.SeedSequence(task.seed, spawn_key=(index,))
    return {
        COUNTERS: counters.view(np.recarray),
        "best_x": np.zeros(problem.size),
        "rng": stream.generate_state(4, np.uint64),
    }
