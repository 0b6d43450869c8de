"""The algorithm `ramp-annealing`."""

from functools import cache
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from pydantic import Field

from dispatch_kernels.data import INFEASIBLE
from dispatch_kernels.dynamic import annealing
from dispatch_kernels.dynamic.data import (
    HOUR_COLUMNS,
    PASS_STATE,
    Annealing,
    Archive,
    Trellis,
    Walker,
)
from dispatch_ray.algorithms.population import search_state_of
from dispatch_ray.core.algorithm import COUNTERS, Algorithm, Optimum, Range, SearchSpace
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.problem import Problem

if TYPE_CHECKING:
    from dispatch_ray.problems.dynamic.problem import DynamicProblem

_MOST_MIGRANTS = 4
_MOST_CANDIDATES = 96
_ARCHIVE_VALUES = 500_000
_LEAST_SLOTS = 8


class RampAnnealing(Algorithm):
    """Annealing for dynamic dispatch, with schedules recombined hour by hour.

    A move dispatches two units again over a window of hours, by dynamic programming under both
    units' ramp limits. Noise on the costs, which shrinks during each pass, lets it leave local
    optima. The hours of all passes, and of all migrants, go into an archive. After each pass, the
    cheapest schedule that can be put together from the archive becomes the best one. One
    evaluation is one move, and a generation is 1,000 moves. The method is this project's own, and
    builds on the simulated annealing of the paper below.

    References
    ----------
    Kirkpatrick, S., Gelatt, C. D. and Vecchi, M. P. (1983). Optimization by simulated annealing.
    Science, 220(4598), 671-680.
    """

    name = "ramp-annealing"
    example = "ded5"
    tuning: ClassVar[SearchSpace] = {
        "population": Range(16, 512, log=True),
        "hottest": Range(0.1, 0.6, log=True),
        "coldest": Range(0.01, 0.1, log=True),
        "moves": Range(16, 1024, log=True),
        "window": Range(3, 16),
        "chain": Range(1, 3),
    }

    population: int = Field(
        128,
        ge=_LEAST_SLOTS,
        le=10_000,
        description="Number of dispatches that the archive keeps for each hour. A large case keeps"
        " fewer, to bound the memory.",
    )
    hottest: float = Field(
        0.25,
        gt=0,
        le=1e3,
        description="Temperature at the start of a pass, as a share of the mean height of the cost"
        " barriers between a unit's singular points.",
    )
    coldest: float = Field(
        0.04, gt=0, le=1e3, description="Temperature at the end of a pass, on the same scale."
    )
    moves: int = Field(
        128,
        ge=1,
        le=10**6,
        description="Number of moves in a pass over one group, for each unit and each hour.",
    )
    group: int = Field(
        12,
        ge=2,
        le=100_000,
        description="Number of units in a group. With more units than this, long passes over all"
        " units alternate with short passes over random groups.",
    )
    window: int = Field(
        8,
        ge=1,
        le=1000,
        description="Largest number of hours in one move. A unit that needs longer to cross its"
        " range also gets moves over the whole horizon.",
    )
    chain: int = Field(
        1,
        ge=0,
        le=24,
        description="Largest number of full ramps from a singular point to a candidate output.",
    )

    def default_evaluations(self, problem: Problem) -> int:
        # The proof solves independent hours exactly, so a long search would add nothing.
        most = 10**6 if cast("DynamicProblem", problem).system.hours_are_independent else 2 * 10**7
        return min(10_000 * problem.size, most)

    def why_unsupported(self, problem: Problem) -> str | None:
        return None if problem.family == "dynamic" else "it is for dynamic dispatch alone"

    def why_no_migration(self, migrants: int) -> str | None:
        return f"it sends at most {_MOST_MIGRANTS} migrants" if migrants > _MOST_MIGRANTS else None

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        system = cast("DynamicProblem", problem).system
        (units, hours), (lower, upper) = system.shape, system.limits
        slots = min(self.population, max(_ARCHIVE_VALUES // problem.size, _LEAST_SLOTS))
        return {
            "schedule": np.zeros((hours, units)),
            "archive": np.zeros((hours, slots, units)),
            "archive_costs": np.full((hours, slots), np.inf),
            "archive_values": np.full((hours, slots), np.inf),
            "pass": np.zeros(1, PASS_STATE).view(np.recarray),
            "units": np.flatnonzero((upper > lower).any(axis=1)),
            "recent": np.full((_MOST_MIGRANTS - 1, 1 + problem.size), np.inf),
            "arrivals": np.zeros((_MOST_MIGRANTS, problem.size)),
        }

    def step(self, problem: Problem, state: Arrays) -> None:
        dynamic = cast("DynamicProblem", problem)
        day, schedule, scale = dynamic.kernel_data(), state["schedule"], dynamic.barrier_height
        is_slow = dynamic.hours_to_cross > self.window
        longest = len(schedule) if is_slow.any() else self.window
        settings = Annealing(
            self.hottest * scale,
            self.coldest * scale,
            self.moves,
            self.group,
            self.window,
            self.chain,
            is_slow,
            state["pass"][0],
            state["units"],
            state["recent"],
            state["arrivals"],
        )
        delivery = np.zeros_like(schedule[: None if len(day.system.loss_matrix) else 0])
        walker = Walker(schedule, np.zeros(len(schedule)), delivery, np.zeros_like(day.reserve))
        counts, anchors = np.zeros((2, longest), np.int64)
        nodes = np.zeros((longest, 4, _MOST_CANDIDATES))
        trellis = Trellis(nodes, counts, anchors, np.zeros((longest, HOUR_COLUMNS)), _noise())
        costs = state["archive_costs"]
        archive = Archive(state["archive"], costs, state["archive_values"], np.empty_like(costs))
        search_state, points = search_state_of(state), dynamic.unit_points
        annealing.evolve(day, search_state, points, settings, walker, trellis, archive)

    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        """Send the best schedule, and those that ended the latest passes."""
        best = np.r_[state[COUNTERS]["best"][0], state["best_x"]]
        latest_first = (state["pass"]["number"][0] - 1 - np.arange(count)) % len(state["recent"])
        return np.vstack((best, state["recent"][latest_first]))[:count]

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        """Queue the migrants, which the next generation recombines."""
        feasible = migrants[migrants[:, 0] < INFEASIBLE, 1:]
        state["arrivals"][: len(feasible)], state["pass"]["arrivals"] = feasible, len(feasible)
        return len(feasible)


@cache
def _noise() -> Floats:
    """Return minus the quantiles of the Gumbel distribution, in a fixed random order."""
    count = 4096
    order = np.argsort(np.random.SeedSequence(0).generate_state(count), kind="stable")
    # Rounding hides the last digits of the logarithm, which may differ between processors.
    samples: Floats = np.log(-np.log((order + 0.5) / count)).round(6)
    return samples
