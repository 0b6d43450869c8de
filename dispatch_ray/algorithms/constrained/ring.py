"""What the differential evolutions with a penalty share, for one level or for two."""

from abc import ABC

import numpy as np
from pydantic import Field

from dispatch_kernels.data import INFEASIBLE
from dispatch_kernels.general.data import Ring
from dispatch_ray.algorithms.population import PopulationAlgorithm, Probability, empty_ring
from dispatch_ray.core.algorithm import Optimum
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Replacement
from dispatch_ray.core.problem import Problem


class RingAlgorithm(PopulationAlgorithm, ABC):
    spread: float = Field(
        0.5,
        gt=0,
        le=10,
        description="Scale b of the Laplace distribution of the scale factor F. It is the mean of"
        " |F|.",
    )
    crossover_rate: Probability = Field(
        0.9,
        description="Crossover rate CR, the probability that a gene comes from the donor vector.",
    )

    @property
    def batch_size(self) -> int:
        return 1  # Each trial may replace its parent before the next one is made.

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return empty_ring(self.population, problem)

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        # A migrant's score does not show which constraints it violates, so it must be feasible.
        return super().immigrate(problem, state, migrants[migrants[:, 0] < INFEASIBLE], rule)

    def insert_migrant(
        self, problem: Problem, state: Arrays, individual: int, x: Floats, score: float
    ) -> None:
        state["values"][individual, 0], state["values"][individual, 1:] = score, 0.0
        super().insert_migrant(problem, state, individual, x, score)


def ring_of(x: Floats, values: Floats, weight: Floats) -> Ring:
    return Ring(x, values, np.zeros((len(x), 2)), weight, np.empty(values.shape[1]))
