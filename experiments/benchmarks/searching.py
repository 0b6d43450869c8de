"""Bare searches and their peers, with no files, proof or tracking around them."""

import math
from dataclasses import replace
from typing import Any

import numba
import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import CaseMetadata, Problem
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.worker import Worker
from dispatch_ray.problems.catalogue import load_problem
from dispatch_ray.problems.dispatch.model import System
from dispatch_ray.problems.dispatch.problem import DispatchProblem
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.studies.job import task_for
from dispatch_ray.studies.search_options import SearchOptions


def case(name: str, **options: Any) -> Any:
    return load_problem(name, CaseOptions.parse(options))


def copies_of(name: str, count: int) -> DispatchProblem:
    system = case(name).system
    units = tuple(replace(u, name=f"{u.name}.{i}") for i in range(count) for u in system.units)
    return DispatchProblem(
        CaseMetadata(f"{count} × {name}"), System(units, count * system.demand_mw)
    )


def search(problem: Problem, seed: int = 0, **options: Any) -> RunResult:
    plan = SearchOptions.parse(options).resolve(problem).plan(problem)
    (run_result,) = Worker([problem]).run_batch([(task_for(0, "", plan, seed), None)], 1e9)
    assert isinstance(run_result, RunResult)
    return run_result


def unit_table(problem: DispatchProblem) -> Floats:
    """Return the rows pmin, pmax, c2, c1, c0, e and f."""
    return np.array([list(vars(unit.fuels[0]).values()) for unit in problem.system.units]).T.copy()


@numba.njit
def _slack_cost(x: Floats, table: Floats, demand: float) -> float:
    """The usual treatment: the last unit takes the rest, with a penalty past its limits."""
    rest, cost, p = demand - x.sum(), 0.0, 0.0
    for i in range(table.shape[1]):
        p = x[i] if i < x.size else min(max(rest, table[0, i]), table[1, i])
        cost += (table[2, i] * p + table[3, i]) * p + table[4, i]
        cost += abs(table[5, i] * math.sin(table[6, i] * (table[0, i] - p)))
    return cost + 100 * abs(p - rest)


@numba.njit
def _ackley(x: Floats) -> float:
    squares = waves = 0.0
    for value in x:
        squares += value * value
        waves += math.cos(2 * math.pi * value)
    return (
        20 - 20 * math.exp(-0.2 * math.sqrt(squares / x.size)) + math.e - math.exp(waves / x.size)
    )


class PeerDispatch:
    """A dispatch problem for pygmo, with a compiled objective."""

    def __init__(self, problem: DispatchProblem) -> None:
        self.table, self.demand = unit_table(problem), problem.system.demand_mw

    def fitness(self, x: Floats) -> tuple[float]:
        return (_slack_cost(x, self.table, self.demand),)

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.table[0, :-1], self.table[1, :-1]


class PeerAckley:
    def __init__(self, size: int) -> None:
        self.size = size

    def fitness(self, x: Floats) -> tuple[float]:
        return (_ackley(x),)

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-32.0] * self.size, [32.0] * self.size


def evolve_peer(problem: Any, algorithm: Any, population: int, seed: int) -> float:
    import pygmo

    start = pygmo.population(problem, population, seed=seed)
    return float(pygmo.algorithm(algorithm).evolve(start).champion_f[0])
