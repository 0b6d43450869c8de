"""The scheme that `blemo` and `mo-blpso` share (Deb and Sinha 2009; Carrasqueira 2017).

The population consists of a few subpopulations, called groups. Each has one value of the leader's
variables and many responses. A generation makes the same number of new groups, and runs the
follower's search in each. It keeps the best groups, and searches again in the old ones among them.
A response enters the archive only after it has stayed on the follower's front for some time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, model_validator

from dispatch_kernels.bilevel.data import BilevelData
from dispatch_kernels.bilevel.fronts import evaluate_rows
from dispatch_kernels.black_box.data import BlackBoxData
from dispatch_kernels.data import SearchState
from dispatch_kernels.multiobjective.data import VIOLATION, WORK_ROWS, RankedPopulation
from dispatch_kernels.multiobjective.ranking import rank_points
from dispatch_kernels.stepping import close_generation, open_generation
from dispatch_ray.algorithms.bilevel.base import level_counts, why_wrong_family
from dispatch_ray.algorithms.multiobjective.base import FITNESS, ArchiveAlgorithm, uniform_draws
from dispatch_ray.algorithms.population import PopulationSize, search_state_of
from dispatch_ray.core.algorithm import COUNTERS, IslandResult, Optimum
from dispatch_ray.core.arrays import Arrays, Floats, Integers
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.problem import Problem
from dispatch_ray.problems.base.fronts import FrontProblem


class FollowerSearch(NamedTuple):
    """A running search of the follower. `front` returns its current non-dominated pairs."""

    kernel: Callable[..., None]
    arguments: tuple[Any, ...]
    front: Callable[[], Floats]


class SubpopulationAlgorithm(ArchiveAlgorithm, ABC):
    """The second half of the rows holds the new groups. Migrants move between archives."""

    example = "bilevel-mo1"

    population: PopulationSize = 240
    archive: int = Field(
        240,
        ge=2,
        le=100_000,
        description="Largest number of non-dominated points in an island's archive.",
    )
    group: int = Field(
        60,
        ge=4,
        le=100_000,
        description="Number of individuals in a subpopulation, which share the leader's variables.",
    )
    follower_generations: int = Field(
        80, ge=1, le=10**9, description="Number of generations in one search of the follower."
    )
    waiting: int = Field(
        20,
        ge=0,
        description="Generations of the follower for which a response must stay non-dominated "
        "before it can enter the archive.",
    )

    @model_validator(mode="after")
    def _check_proportions(self) -> Self:
        if self.population % self.group:
            raise ValueError(f"population should be a multiple of group, which is {self.group}")
        if self.waiting > self.follower_generations:
            raise ValueError("waiting should be at most follower_generations")
        return self

    @abstractmethod
    def offspring(self, data: BilevelData, state: Arrays) -> tuple[Floats, Floats]:
        """Return the leader's variables of each new group, and a response for each individual."""

    @abstractmethod
    def start_follower_search(
        self,
        level: BlackBoxData,
        search_state: SearchState,
        population: RankedPopulation,
        state: Arrays,
        leader_size: int,
    ) -> FollowerSearch:
        """Prepare the follower's search from an evaluated population."""

    def generation(self, data: Any, state: Arrays) -> tuple[Callable[..., None], tuple[Any, ...]]:
        return self._evolve, (data, search_state_of(state), state)

    def why_unsupported(self, problem: Problem) -> str | None:
        return why_wrong_family(problem)

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        state = super().initial_state(problem, optimum)
        state[FITNESS][:, VIOLATION] = np.inf
        return state | {
            "follower_rank": np.zeros(2 * self.population, np.int64),
            "leader_evaluations": np.zeros(1, np.int64),
        }

    def step(self, problem: Problem, state: Arrays) -> None:
        evolve, arguments = self.generation(problem.kernel_data(), state)
        search_state = search_state_of(state)
        while open_generation(search_state):
            evolve(*arguments)
            # While the archive is empty, the front is provisional and cannot be the best.
            if state["archive_size"][0]:
                self._keep_if_best(cast(FrontProblem, problem), state, search_state)
            close_generation(search_state)

    def front(self, state: Arrays) -> tuple[Floats, Floats]:
        """While the archive is empty, use the individuals that rank best at both levels."""
        if state["archive_size"][0]:
            return super().front(state)
        (rows,) = (state["follower_rank"][: self.population] == 0).nonzero()
        rows = rows[rank_and_crowding(state[FITNESS][rows])[0] == 0]
        return state["x"][rows], state[FITNESS][rows]

    def island_result(self, problem: Problem, state: Arrays) -> IslandResult:
        result = super().island_result(problem, state)
        answer = result.answer if state["archive_size"][0] else self.front(state)[0]
        return replace(result, answer=answer, counts=result.counts | level_counts(state))

    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        migrants = super().emigrants(state, count, "best")
        if not state["archive_size"][0]:
            # An infinite sort key and violation make every receiver reject a provisional point.
            key_column, violation_column = 0, state[FITNESS].shape[1]
            migrants[:, [key_column, violation_column]] = np.inf
        return migrants

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        fitness, pairs = np.hsplit(migrants[:, 1:], [state[FITNESS].shape[1]])
        self._archive_feasible(state, pairs, fitness)
        return int((fitness[:, VIOLATION] == 0).sum())

    def _evolve(self, data: BilevelData, search_state: SearchState, state: Arrays) -> None:
        x, count, leader_size = state["x"], self.population, data.leader_size
        groups = np.arange(2 * count).reshape(-1, self.group)
        old, new = np.split(groups, 2)
        if search_state.counters["generation"] == 0:
            box = data.leader
            draws = uniform_draws(state["rng"], count, x.shape[1])
            x[:count] = box.lower + (box.upper - box.lower) * draws
            x[:count, :leader_size] = x[old[:, 0], :leader_size].repeat(self.group, axis=0)
            for rows in old:
                self._search_follower(data, search_state, state, rows, 0)
            return
        self.rank_population(state)
        leaders, responses = self.offspring(data, state)
        x[count:] = np.hstack((leaders.repeat(self.group, axis=0), responses))
        for rows in new:
            self._search_follower(data, search_state, state, rows, self.follower_generations)
        rank, crowding = rank_and_crowding(state[FITNESS])
        order = np.lexsort((-crowding, state["follower_rank"], rank)) // self.group
        kept = list(dict.fromkeys(order.tolist()))[: len(old)]
        for group in kept:
            if group < len(old):
                self._search_follower(
                    data, search_state, state, groups[group], self.follower_generations
                )
        for name in self.individual_arrays:
            state[name][:count] = state[name][groups[kept].ravel()]

    @property
    def individual_arrays(self) -> tuple[str, ...]:
        """The keys of the arrays that have a row for each individual, and move with its group."""
        return "x", FITNESS, "follower_rank"

    def _search_follower(
        self,
        data: BilevelData,
        search_state: SearchState,
        state: Arrays,
        rows: Integers,
        generations: int,
    ) -> None:
        """Run the follower's search in one group, and add its stable responses to the archive."""
        lower, upper = data.follower.lower.copy(), data.follower.upper.copy()
        fixed = slice(data.leader_size)
        lower[fixed] = upper[fixed] = state["x"][rows[0], fixed]
        level = data.follower._replace(lower=lower, upper=upper)
        population = evaluated_population(level, search_state, state["x"][rows], copies=2)
        search = self.start_follower_search(
            level, search_state, population, state, data.leader_size
        )
        # The follower counts its own generations, but shares the budget and the random state.
        counters = state[COUNTERS].copy()
        counters["generation"], counters["logged"], counters["target"] = 0, 0, -np.inf
        follower_state, fronts = search_state._replace(counters=counters[0]), []
        for last in (max(generations - self.waiting, 0), generations):
            counters["last_generation"] = last
            search.kernel(level, follower_state, population, *search.arguments)
            fronts.append(search.front())
        for name in ("evaluations", "undefined"):
            search_state.counters[name] = follower_state.counters[name]
        earlier = {pair.tobytes() for pair in fronts[0]}
        stable = fronts[1][[pair.tobytes() in earlier for pair in fronts[1]]]

        individuals, fitness = population.x[: rows.size], population.fitness[: rows.size]
        state["x"][rows], state["follower_rank"][rows] = individuals, rank_and_crowding(fitness)[0]
        state[FITNESS][rows] = self._leader_fitness(data, search_state, state, individuals)
        state[FITNESS][rows, VIOLATION] += fitness[:, VIOLATION]
        if generations and fitness[:, VIOLATION].min() == 0:
            self._archive_feasible(
                state, stable, self._leader_fitness(data, search_state, state, stable)
            )

    def _leader_fitness(
        self, data: BilevelData, search_state: SearchState, state: Arrays, pairs: Floats
    ) -> Floats:
        before = search_state.counters["evaluations"]
        fitness = evaluated_population(data.leader, search_state, pairs).fitness
        state["leader_evaluations"] += search_state.counters["evaluations"] - before
        return fitness

    def _archive_feasible(self, state: Arrays, pairs: Floats, fitness: Floats) -> None:
        feasible = fitness[:, VIOLATION] == 0
        if feasible.any():
            self.update_front(state, pairs[feasible], fitness[feasible])


def rank_and_crowding(fitness: Floats) -> tuple[Integers, Floats]:
    rank, crowding = np.zeros(len(fitness), np.int64), np.zeros(len(fitness))
    rank_points(fitness, rank, crowding, np.empty((WORK_ROWS, len(fitness)), np.int64))
    return rank, crowding


def evaluated_population(
    level: BlackBoxData, search_state: SearchState, pairs: Floats, copies: int = 1
) -> RankedPopulation:
    """Evaluate the pairs at one level. A search needs two copies, for parents and offspring."""
    count, rows = len(pairs), copies * len(pairs)
    population = RankedPopulation(
        np.tile(pairs, (copies, 1)),
        np.zeros((rows, level.senses.size + 1)),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.empty((rows, level.values.shape[1])),
        np.empty((WORK_ROWS, rows), np.int64),
    )
    evaluate_rows(level, search_state, population, count)
    population.fitness[count:] = population.fitness[: rows - count]
    return population
