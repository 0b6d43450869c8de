"""The algorithm `verified-de`."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from dispatch_kernels.bilevel import verified
from dispatch_kernels.bilevel.data import (
    CONSTRAINT_ROWS,
    VARIABLE_ROWS,
    BilevelData,
    FollowerVerification,
    QuadraticProgram,
    SqpWorkspace,
)
from dispatch_ray.algorithms.bilevel.base import LeaderAlgorithm, PopulationSize, bilevel_data_of
from dispatch_ray.algorithms.population import search_state_of
from dispatch_ray.core.algorithm import COUNTERS, Optimum, Range, SearchSpace
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Replacement
from dispatch_ray.core.problem import Problem

_LOCAL_OPTIMA, _SCAN_POINTS = 4, 66


class VerifiedDE(LeaderAlgorithm):
    """Bilevel differential evolution that verifies the follower's best response.

    Differential evolution searches the leader's variables, and sequential quadratic programming
    solves the follower's problem. Before a trial becomes the best, the follower's problem is solved
    again from many starts. It is the default for bilevel problems, and suits followers that are
    smooth almost everywhere. The method is this project's own. It builds on the nested differential
    evolution of Segundo and the quadratic programming method of Goldfarb and Idnani.

    References
    ----------
    Segundo, G. A. S. (2012). Master's dissertation on differential evolution for bilevel problems,
        UFES.
    Goldfarb, D. and Idnani, A. (1983). A numerically stable dual method for solving strictly convex
        quadratic programs. Mathematical Programming, 27.
    """

    name = "verified-de"
    tuning: ClassVar[SearchSpace] = {
        "population": Range(8, 100, log=True),
        "spread": Range(0.1, 1.5),
        "crossover_rate": Range(0.0, 1.0),
        "starts": Range(2, 64, log=True),
    }

    population: PopulationSize = Field(
        20, description="Number of the leader's individuals on each island."
    )
    starts: int = Field(
        8,
        ge=1,
        le=10**6,
        description="Number of random starting points from which a response is verified.",
    )

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return super().initial_state(problem, optimum) | {
            "basins": np.zeros((_LOCAL_OPTIMA, problem.size - problem.kernel_data().leader_size)),
            "depths": np.full(_LOCAL_OPTIMA, np.inf),
            "radius": np.full(1, verified.INITIAL_RADIUS),
        }

    def step(self, problem: Problem, state: Arrays) -> None:
        data = bilevel_data_of(problem, max(2 * state["basins"].shape[1], _SCAN_POINTS))
        verification = FollowerVerification(
            self.starts,
            state["basins"],
            state["depths"],
            np.empty(2),
            state["radius"],
            np.empty((_SCAN_POINTS, problem.size)),
            np.empty(state["values"].shape[1]),
        )
        leaders = self.leaders(data, state)
        verified.evolve(data, search_state_of(state), leaders, verification, sqp_workspace(data))

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        """A migrant becomes the best only once the next generation has verified it."""
        best, best_x = state[COUNTERS]["best"].copy(), state["best_x"].copy()
        accepted = super().immigrate(problem, state, migrants, rule)
        state[COUNTERS]["best"][:], state["best_x"][:] = best, best_x
        return accepted


def sqp_workspace(data: BilevelData) -> SqpWorkspace:
    size, width = data.leader.lower.size, data.follower.values.shape[1]
    follower_size = size - data.leader_size
    inequalities = 2 * width - data.follower.first_equality - 1
    points = 1 + 2 * follower_size
    qp = empty_qp(follower_size + 1, inequalities + points)
    values = np.zeros((points, 1 + inequalities))
    return SqpWorkspace(qp, np.zeros((points, size)), values, np.zeros(size + 1))


def empty_qp(variables: int, constraints: int) -> QuadraticProgram:
    return QuadraticProgram(
        factor=np.zeros((variables, variables)),
        gradient=np.zeros(variables),
        jacobian=np.zeros((variables, constraints)),
        offsets=np.zeros(constraints),
        step=np.zeros(variables),
        multipliers=np.zeros(constraints),
        triangular=np.zeros((variables, variables)),
        active=np.zeros(variables, np.int64),
        by_variable=np.zeros((VARIABLE_ROWS, variables)),
        by_constraint=np.zeros((CONSTRAINT_ROWS, constraints)),
    )
