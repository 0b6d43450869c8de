"""The arrays and the migration that all population-based algorithms share."""

from abc import ABC
from typing import Annotated

import numpy as np
from pydantic import Field

from dispatch_kernels.data import UNDEFINED, Population, SearchState
from dispatch_kernels.rng import fill_uniform
from dispatch_ray.core.algorithm import COUNTERS, Algorithm, Optimum
from dispatch_ray.core.arrays import Arrays, Floats, Integers
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.problem import Problem

PopulationSize = Annotated[
    int, Field(ge=4, le=1_000_000, description="Number of individuals on each island.")
]
Probability = Annotated[float, Field(ge=0, le=1)]


def search_state_of(state: Arrays) -> SearchState:
    return SearchState(state[COUNTERS][0], state["best_x"], state["curve"], state["rng"])


def empty_population(individuals: int, size: int, prefix: str = "") -> Arrays:
    return {
        f"{prefix}x": np.zeros((individuals, size)),
        f"{prefix}score": np.full(individuals, np.inf),
        f"{prefix}trial": np.zeros((individuals, size)),
        f"{prefix}trial_score": np.full(individuals, np.inf),
    }


def empty_ring(individuals: int, problem: Problem) -> Arrays:
    """Return the state of a penalised DE, with a row for each individual and one for the trial."""
    values = np.zeros((individuals + 1, 1 + problem.constraint_count))
    values[:, 0] = UNDEFINED
    return {
        "x": np.zeros((individuals + 1, problem.size)),
        "score": np.full(individuals, np.inf),
        "values": values,
        "weight": np.zeros(individuals + 1),
    }


def population_of(state: Arrays, prefix: str = "") -> Population:
    return Population(*(state[prefix + field] for field in Population._fields))


class PopulationAlgorithm(Algorithm, ABC):
    """Base class for algorithms that evolve a population of real vectors.

    A migrant is a row that holds an individual's score and then its variables.
    """

    population: PopulationSize = 50

    @property
    def batch_size(self) -> int:
        return self.population

    def why_no_migration(self, migrants: int) -> str | None:
        if migrants >= self.population:
            return f"{migrants} migrants need a larger population than {self.population}"
        return None

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return empty_population(self.population, problem.size)

    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        # A reversed copy of the random state gives a separate stream. The island's own stream
        # does not advance, so a second call returns the same migrants.
        keys = state["score"] if rule == "best" else _random_keys(state["rng"][::-1].copy(), state)
        chosen = np.argsort(keys, kind="stable")[:count]
        return np.column_stack((state["score"][chosen], state["x"][chosen]))

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        scores, counters = state["score"], state[COUNTERS][0]
        accepted = 0
        for migrant, individual in zip(migrants, _replacement_order(state, rule), strict=False):
            score, x = migrant[0], migrant[1:]
            is_duplicate = (scores == score).any()
            if is_duplicate or score == np.inf or (rule == "worst" and score > scores[individual]):
                continue
            self.insert_migrant(problem, state, int(individual), x, score)
            accepted += 1
            if score < counters["best"]:
                counters["best"], state["best_x"][:] = score, x
        return accepted

    def insert_migrant(
        self, problem: Problem, state: Arrays, individual: int, x: Floats, score: float
    ) -> None:
        """Replace an individual by a migrant."""
        state["x"][individual], state["score"][individual] = x, score


def _random_keys(rng: np.ndarray, state: Arrays) -> Floats:
    """Return one uniform random number for each individual."""
    draws = np.empty(state["score"].size)
    fill_uniform(rng, draws)
    return draws


def _replacement_order(state: Arrays, rule: Replacement) -> Integers:
    """Return the individuals in the order in which migrants replace them, without the best one."""
    worst_first = np.argsort(state["score"], kind="stable")[:0:-1]
    if rule == "worst":
        return worst_first
    return worst_first[np.argsort(_random_keys(state["rng"], state)[1:], kind="stable")]
