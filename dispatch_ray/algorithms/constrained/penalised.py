"""`laplace-de` and `degl`."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dispatch_kernels import penalties
from dispatch_kernels.algorithms import degl
from dispatch_kernels.records import INFEASIBLE
from dispatch_kernels.records.algorithms import Ring, RingSettings
from dispatch_ray.algorithms.population import (
    Members,
    PopulationAlgorithm,
    Probability,
    blank_ring,
    ledger_of,
)
from dispatch_ray.core.algorithm import Conclusion, Optimum, Range, Replacement, SearchSpace
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.problem import Problem

PENALTY_CODES = {
    "modified": penalties.MODIFIED,
    "adaptive": penalties.ADAPTIVE,
    "feasibility": penalties.FEASIBILITY,
}


class LaplaceDE(PopulationAlgorithm):
    """DE/rand/1/bin with a Laplace scale factor, immediate replacement and a choice of penalty."""

    name = "laplace-de"
    example = "g02"
    tuning: ClassVar[SearchSpace] = {
        "population": Range(10, 400, log=True),
        "spread": Range(0.1, 1.5),
        "crossover_rate": Range(0.0, 1.0),
    }

    population: Members = 60
    spread: float = Field(0.5, gt=0, le=10, description="mean size of the Laplace scale factor, b")
    crossover_rate: Probability = Field(0.9, description="share of genes from the donor, CR")
    penalty: Literal["modified", "adaptive", "feasibility"] = Field(
        "modified", description="modified, adaptive (Tessema and Yen) or feasibility (Deb)"
    )

    @property
    def radius(self) -> int:
        return 0

    def first_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return blank_ring(self.population, problem)

    def step(self, problem: Problem, state: Arrays) -> None:
        penalty = PENALTY_CODES[self.penalty]
        settings = RingSettings(self.radius, self.spread, self.crossover_rate, penalty)
        degl.evolve(problem.kernel_data(), ledger_of(state), _ring(state), settings, state["score"])

    def conclude(self, problem: Problem, state: Arrays) -> Conclusion:
        """The answer is the best point ever met, which the adaptive penalty may have let go."""
        ring = _ring(state)
        members = ring.values[:-1]
        penalties.write_keys(members, ring.keys, ring.scratch, PENALTY_CODES[self.penalty])
        fittest = members[np.lexsort(ring.keys[:-1].T[::-1])[0]]
        figures = {"fittest_violation": float(fittest[1:].sum())}
        return replace(super().conclude(problem, state), figures=figures)

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> None:
        # A migrant's score does not tell which constraints it breaks.
        super().immigrate(problem, state, migrants[migrants[:, 0] < INFEASIBLE], rule)

    def settle(self, problem: Problem, state: Arrays, member: int, x: Floats, score: float) -> None:
        state["values"][member, 0], state["values"][member, 1:] = score, 0.0
        super().settle(problem, state, member, x, score)


class RingDE(LaplaceDE):
    """`laplace-de` with a ring of neighbourhoods and a self-adaptive weight (Das et al. 2009)."""

    name = "degl"
    tuning: ClassVar[SearchSpace] = {
        **LaplaceDE.tuning,
        "neighbourhood": Range(0.02, 0.5, log=True),
    }

    neighbourhood: float = Field(
        0.1, gt=0, le=0.5, description="neighbours on each side, as a share of the members"
    )

    @property
    def radius(self) -> int:
        return min(max(round(self.neighbourhood * self.population), 1), (self.population - 1) // 2)


def _ring(state: Arrays) -> Ring:
    rows, width = state["values"].shape
    return Ring(state["x"], state["values"], np.zeros((rows, 2)), state["weight"], np.empty(width))
