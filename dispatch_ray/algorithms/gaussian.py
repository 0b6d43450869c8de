"""The Gaussian mutation that the algorithms of Borges (2024) share, and its sigma rules."""

from abc import ABC
from typing import Literal

import numpy as np
from pydantic import Field

from dispatch_kernels.algorithms import mutation
from dispatch_kernels.records.algorithms import Mutation
from dispatch_ray.algorithms.population import PopulationAlgorithm
from dispatch_ray.core.algorithm import Optimum
from dispatch_ray.core.arrays import Arrays
from dispatch_ray.core.problem import Problem

_RULE_CODES = {
    "constant": mutation.CONSTANT,
    "distance": mutation.DISTANCE,
    "error": mutation.ERROR,
    "unit-error": mutation.UNIT_ERROR,
    "mean": mutation.MEAN,
    "step": mutation.STEP,
}
BLIND_RULES = ("mean", "step")
"""The adaptive rules that are not told the optimum."""


class GaussianAlgorithm(PopulationAlgorithm, ABC):
    mutation_rate: float = Field(0.1, ge=1e-6, le=1, description="share of children that mutate")
    sigma: float = Field(1.0, gt=0, le=1e12, description="standard deviation of a mutation")

    @property
    def sigma_rule(self) -> str:
        return "constant"

    def first_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        remembered = self.population if self.sigma_rule in BLIND_RULES else 0
        known = np.full(problem.size + 1, np.nan)
        if self.needs_optimum and optimum is not None:
            known[0], known[1:] = optimum.score, optimum.x
        return super().first_state(problem, optimum) | {
            "history": np.full((remembered, problem.size), np.nan),
            "optimum": known,
        }

    def mutation(self, state: Arrays) -> Mutation:
        known, rule = state["optimum"], _RULE_CODES[self.sigma_rule]
        return Mutation(
            self.mutation_rate, self.sigma, rule, state["history"], known[1:], float(known[0])
        )


class AdaptiveSigma(GaussianAlgorithm, ABC):
    rule: Literal["mean", "step", "distance", "error", "unit-error"] = Field(
        "mean", description="how sigma adapts; distance, error and unit-error are told the optimum"
    )

    @property
    def sigma_rule(self) -> str:
        return self.rule

    @property
    def needs_optimum(self) -> bool:
        return self.rule not in BLIND_RULES

    def refusal(self, problem: Problem) -> str | None:
        if self.rule == "unit-error" and not problem.separable:
            return "the unit-error rule needs a cost for each unit"
        return super().refusal(problem)
