"""What the searches with one objective share: the leader's population, its counts and migration."""

from abc import ABC
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from dispatch_kernels.penalties import MODIFIED
from dispatch_kernels.records import INFEASIBLE
from dispatch_kernels.records.algorithms import Ring, RingSettings
from dispatch_kernels.records.bilevel import Game, Leaders
from dispatch_ray.algorithms.population import PopulationAlgorithm, Probability, blank_ring
from dispatch_ray.core.algorithm import Conclusion, Optimum, Replacement
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.problem import Problem

Members = Annotated[int, Field(ge=4, le=10_000, description="members of each level")]


class LeaderAlgorithm(PopulationAlgorithm, ABC):
    """Differential evolution under the modified penalty. Members and migrants are pairs."""

    example = "minmax-u1"

    population: Members = 30
    spread: float = Field(0.5, gt=0, le=10, description="mean size of the Laplace scale factor, b")
    crossover_rate: Probability = Field(0.9, description="share of genes from the donor, CR")

    def refusal(self, problem: Problem) -> str | None:
        return family_refusal(problem)

    def first_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return blank_ring(self.population, problem) | {"leader_evaluations": np.zeros(1, np.int64)}

    def conclude(self, problem: Problem, state: Arrays) -> Conclusion:
        end, best = super().conclude(problem, state), float(state["tally"]["best"][0])
        claim = {"claimed_objective": problem.sense * best if best < INFEASIBLE else np.nan}
        return replace(end, counts=end.counts | level_counts(state), figures=claim)

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> None:
        # A migrant's score does not tell which constraints it breaks.
        super().immigrate(problem, state, migrants[migrants[:, 0] < INFEASIBLE], rule)

    def settle(self, problem: Problem, state: Arrays, member: int, x: Floats, score: float) -> None:
        super().settle(problem, state, member, x, score)
        state["values"][member] = 0.0
        state["values"][member, 0] = score

    def ring_settings(self, radius: int = 0) -> RingSettings:
        return RingSettings(radius, self.spread, self.crossover_rate, MODIFIED)

    def leaders(self, game: Game, state: Arrays, radius: int = 0) -> Leaders:
        ring = ring_of(state["x"][:, : game.split].copy(), state["values"], state["weight"])
        own = state["x"], state["score"], state["leader_evaluations"]
        return Leaders(ring, self.ring_settings(radius), *own)


def family_refusal(problem: Problem) -> str | None:
    return None if problem.family == "bilevel" else "it is for problems with a follower"


def level_counts(state: Arrays) -> dict[str, int]:
    total, leaders = int(state["tally"]["evaluations"][0]), int(state["leader_evaluations"][0])
    return {"leader_evaluations": leaders, "follower_evaluations": total - leaders}


def ring_of(x: Floats, values: Floats, weight: Floats) -> Ring:
    return Ring(x, values, np.zeros((len(x), 2)), weight, np.empty(values.shape[1]))


def game_of(problem: Problem, rows: int) -> Game:
    """Return the kernels' data, with scratch for that many pairs at each level."""
    game: Game = problem.kernel_data()
    leader, follower = (
        level._replace(values=np.empty((rows, level.values.shape[1])))
        for level in (game.leader, game.follower)
    )
    return game._replace(leader=leader, follower=follower)
