"""The algorithm `singular-ga`, which is the default for economic dispatch."""

from typing import ClassVar, cast

import numpy as np
from pydantic import Field

from dispatch_kernels.dispatch import singular_ga
from dispatch_kernels.dispatch.data import RESTART_STATE, SingularSettings
from dispatch_ray.algorithms.population import (
    PopulationAlgorithm,
    PopulationSize,
    population_of,
    search_state_of,
)
from dispatch_ray.core.algorithm import COUNTERS, Optimum, Range, SearchSpace
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Replacement
from dispatch_ray.core.problem import Problem
from dispatch_ray.problems.dispatch.genome import nearest_genes, with_scratch
from dispatch_ray.problems.dispatch.problem import DispatchProblem


class SingularGA(PopulationAlgorithm):
    """Genetic algorithm on singular points and convex ranges, with restarts and local search.

    At an optimum, all units but at most one are on a singular point (a valve point, a limit or a
    zone edge) or in a range where the cost is convex. Each gene selects one such point or range,
    and a decoder restores the power balance at equal marginal cost. A local search polishes the
    best individuals, and the population restarts when it stalls. It suits economic dispatch with
    valve points, zones, several fuels and losses. The method is this project's own. It builds on
    the analysis of local minima by Zhan et al. and on the directed genetic algorithm of Borges.

    References
    ----------
    Zhan, J., Wu, Q., Guo, C. and Zhou, X. (2014). Economic dispatch with non-smooth objectives,
    part I: Local minimum analysis. IEEE Transactions on Power Systems, 30(2), 710-721.

    Borges, L. T. M. (2024). Algoritmo genético direcionado e sua análise estocástica para resolução
    do problema de despacho econômico. Doctoral thesis, Universidade Estadual Paulista, Bauru.
    """

    name = "singular-ga"
    tuning: ClassVar[SearchSpace] = {
        "population": Range(20, 600, log=True),
        "redraw": Range(0.2, 0.85),
        "patience": Range(10, 300, log=True),
        "focus": Range(1.0, 50.0, log=True),
    }

    population: PopulationSize = 100
    redraw: float = Field(
        0.6,
        ge=0,
        le=0.99,
        description="Probability of mutating one more gene after each mutation. Every child has"
        " at least one mutation.",
    )
    patience: int = Field(
        60,
        ge=1,
        le=10**9,
        description="Restart after patience × population evaluations without improvement.",
    )
    focus: float = Field(
        8.0,
        ge=1,
        le=1e6,
        description="How strongly mutation prefers outputs that are profitable at the estimated"
        " system price. 1 means no preference.",
    )
    polish_steps: int = Field(
        1000,
        ge=0,
        le=10**9,
        description="Largest number of evaluations in one local search. 0 turns the local search"
        " off.",
    )

    def why_unsupported(self, problem: Problem) -> str | None:
        return None if isinstance(problem, DispatchProblem) else "it is for economic dispatch alone"

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return super().initial_state(problem, optimum) | {
            "genes": np.zeros((self.population + 1, problem.size), np.int64),
            "round": np.zeros(1, RESTART_STATE).view(np.recarray),
        }

    def step(self, problem: Problem, state: Arrays) -> None:
        dispatch = cast(DispatchProblem, problem)
        singular_ga.evolve(
            dispatch.kernel_data(),
            search_state_of(state),
            population_of(state),
            state["genes"],
            state["round"][0],
            with_scratch(dispatch.genome),
            dispatch.segments,
            SingularSettings(self.redraw, self.patience, self.focus, self.polish_steps),
        )

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        # After a restart, accept only migrants that beat this island's best, or it returns to
        # the same local optimum.
        if state["round"][0]["restarts"]:
            migrants = migrants[migrants[:, 0] < state[COUNTERS][0]["best"]]
        return super().immigrate(problem, state, migrants, rule)

    def insert_migrant(
        self, problem: Problem, state: Arrays, individual: int, x: Floats, score: float
    ) -> None:
        state["genes"][individual] = nearest_genes(cast(DispatchProblem, problem).genome, x)
        super().insert_migrant(problem, state, individual, x, score)
