"""What the multi-objective algorithms share: the main loop, the answer and migration."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from pydantic import Field

from dispatch_kernels.data import INFEASIBLE, UNDEFINED, RngState, SearchState
from dispatch_kernels.multiobjective.archive import update_archive
from dispatch_kernels.multiobjective.data import (
    OBJECTIVES,
    VIOLATION,
    WORK_ROWS,
    Archive,
    RankedPopulation,
)
from dispatch_kernels.multiobjective.population import initialise_population
from dispatch_kernels.multiobjective.ranking import rank_points
from dispatch_kernels.rng import fill_uniform
from dispatch_kernels.runtime.compiling import compile_for
from dispatch_kernels.stepping import close_generation, open_generation
from dispatch_ray.algorithms.population import PopulationSize, search_state_of
from dispatch_ray.core.algorithm import Algorithm, IslandResult, Optimum, undefined_count
from dispatch_ray.core.arrays import Arrays, Floats, Integers
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.problem import Problem
from dispatch_ray.problems.base.fronts import FrontProblem

FITNESS, ARCHIVE_FITNESS = "marks", "archive_marks"
"""The keys of the fitness vectors in a state. Checkpoints store them, so they cannot change."""


class FrontAlgorithm(Algorithm, ABC):
    """An algorithm whose answer is the front with the largest hypervolume so far.

    The score of an island is the negated hypervolume of its front. A migrant is a row that holds a
    sort key, its fitness vector and its variables.
    """

    example = "constr"
    several_objectives = True

    population: PopulationSize = 100

    @abstractmethod
    def generation(self, data: Any, state: Arrays) -> tuple[Callable[..., None], tuple[Any, ...]]:
        """Return the kernel for one generation, and the arguments that follow the population."""

    @abstractmethod
    def front(self, state: Arrays) -> tuple[Floats, Floats]:
        """Return the variables and the fitness vectors of the current non-dominated points."""

    @abstractmethod
    def update_front(self, state: Arrays, xs: Floats, fitness: Floats) -> None:
        """Update the front after these points have joined the population or arrived as migrants."""

    @property
    def front_capacity(self) -> int:
        return self.population

    @property
    def batch_size(self) -> int:
        return self.population

    def why_no_migration(self, migrants: int) -> str | None:
        if migrants >= self.population:
            return f"{migrants} migrants need a larger population than {self.population}"
        return None

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        rows = 2 * self.population
        return {
            "x": np.zeros((rows, problem.size)),
            FITNESS: np.zeros((rows, problem.objective_count + 1)),
            "rank": np.zeros(rows, np.int64),
            "crowding": np.zeros(rows),
            "best_front": np.zeros((self.front_capacity, problem.size)),
            "best_front_size": np.ones(1, np.int64),
        }

    def step(self, problem: Problem, state: Arrays) -> None:
        data, search_state = problem.kernel_data(), search_state_of(state)
        population = ranked_population_of(state, problem.objective_count + problem.constraint_count)
        kernel, arguments = self.generation(data, state)
        while open_generation(search_state):
            if search_state.counters["generation"] == 0:
                initialise_population(data, search_state, population)
                self.update_front(
                    state, population.x[: self.population], population.fitness[: self.population]
                )
                # Workers warm up on generation 0, so that no search's time includes compiling.
                compile_for(kernel, data, search_state, population, *arguments)
            else:
                kernel(data, search_state, population, *arguments)
            self._keep_if_best(cast(FrontProblem, problem), state, search_state)
            close_generation(search_state)

    def island_result(self, problem: Problem, state: Arrays) -> IslandResult:
        front = state["best_front"][: state["best_front_size"][0]]
        return IslandResult(front, counts=undefined_count(problem, state))

    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        """Draw the best at random from the front. By crowding, they would always be its ends."""
        individuals = state["x"][: self.population], state[FITNESS][: self.population]
        xs, fitness = self.front(state) if rule == "best" else individuals
        # A reversed copy of the random state seeds these draws, so the island's is unchanged.
        drawn = uniform_draws(state["rng"][::-1].copy(), len(xs))
        keys = np.where(fitness[:, VIOLATION] > 0, 1 + fitness[:, VIOLATION], drawn)
        return np.column_stack((keys, fitness, xs))[np.resize(np.argsort(drawn), count)]

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        residents = state[FITNESS][: self.population]
        fitness, xs = (np.array(part) for part in np.hsplit(migrants[:, 1:], [residents.shape[1]]))
        accepted = 0
        for x, incoming, individual in zip(
            xs, fitness, self._replacement_order(state, rule), strict=False
        ):
            is_duplicate = (residents == incoming).all(axis=1).any()
            if not is_duplicate and (
                rule == "random" or incoming[VIOLATION] <= residents[individual, VIOLATION]
            ):
                self.insert_migrant(state, individual, x, incoming)
                accepted += 1
        self.update_front(state, xs, fitness)
        return accepted

    def insert_migrant(self, state: Arrays, individual: int, x: Floats, fitness: Floats) -> None:
        """Overwrite an individual and its offspring row with a migrant."""
        rows = [individual, self.population + individual]
        state["x"][rows], state[FITNESS][rows] = x, fitness

    def rank_population(self, state: Arrays) -> None:
        work = np.empty((WORK_ROWS, self.population), np.int64)
        rank_points(state[FITNESS][: self.population], state["rank"], state["crowding"], work)

    def _replacement_order(self, state: Arrays, rule: Replacement) -> Integers:
        """Return the individuals in the order in which migrants replace them."""
        if rule == "random":
            return np.argsort(uniform_draws(state["rng"], self.population))
        self.rank_population(state)
        return np.lexsort((state["crowding"][: self.population], -state["rank"][: self.population]))

    def _keep_if_best(
        self, problem: FrontProblem, state: Arrays, search_state: SearchState
    ) -> None:
        xs, fitness = self.front(state)
        violation = float(fitness[0, VIOLATION])
        if violation > 0:
            score = min(INFEASIBLE * (1 + violation), UNDEFINED)
        else:
            score = -problem.hypervolume(fitness[:, OBJECTIVES])
        # The later front wins a tie, because all fronts behind the reference point have volume 0.
        if score <= search_state.counters["best"]:
            search_state.counters["best"] = score
            state["best_front"][: len(xs)], state["best_front_size"][0] = xs, len(xs)


class ArchiveAlgorithm(FrontAlgorithm, ABC):
    """An algorithm that keeps its front in an external archive."""

    archive: int = Field(
        100,
        ge=2,
        le=100_000,
        description="Largest number of non-dominated points in an island's archive.",
    )

    @property
    def front_capacity(self) -> int:
        return self.archive

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        rows = self.archive + 1
        return super().initial_state(problem, optimum) | {
            "archive_x": np.zeros((rows, problem.size)),
            ARCHIVE_FITNESS: np.zeros((rows, problem.objective_count + 1)),
            "archive_crowding": np.zeros(rows),
            "archive_size": np.zeros(1, np.int64),
        }

    def front(self, state: Arrays) -> tuple[Floats, Floats]:
        size = state["archive_size"][0]
        return state["archive_x"][:size], state[ARCHIVE_FITNESS][:size]

    def update_front(self, state: Arrays, xs: Floats, fitness: Floats) -> None:
        update_archive(archive_of(state), xs, fitness)


def ranked_population_of(state: Arrays, width: int) -> RankedPopulation:
    rows = len(state["x"])
    scratch = np.empty((rows, width)), np.empty((WORK_ROWS, rows), np.int64)
    return RankedPopulation(state["x"], state[FITNESS], state["rank"], state["crowding"], *scratch)


def archive_of(state: Arrays) -> Archive:
    x, fitness = state["archive_x"], state[ARCHIVE_FITNESS]
    crowding, size = state["archive_crowding"], state["archive_size"]
    return Archive(x, fitness, crowding, size, np.empty(len(x), np.int64))


def uniform_draws(rng: RngState, *shape: int) -> Floats:
    drawn = np.empty(shape)
    fill_uniform(rng, drawn.ravel())
    return drawn
