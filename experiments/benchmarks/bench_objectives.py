"""Users' functions, constraints and several objectives. Times are CPU times of the search alone.
NSGA-II has 100 members, crossover 0.9 with index 20, and mutation 1/30 with index 20 in all three
libraries; its hypervolume is the median of 5 seeds."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import fmean, median
from time import process_time
from typing import Any

import numba
import numpy as np

from dispatch_ray import Model
from dispatch_ray.core.arrays import Floats
from experiments.benchmarks.measuring import Figure, cpu_seconds
from experiments.benchmarks.searching import case, search

# The least median hypervolume and the greatest median IGD that match Carrasqueira's NSGA-II.
_FRONTS = {
    "zdt1": (0.654, 0.008),
    "zdt2": (0.321, 0.008),
    "zdt3": (0.770, 0.008),
    "zdt4": (0.645, 0.012),
    "zdt6": (0.308, 0.012),
    "dtlz1": (0.960, 0.040),
    "dtlz2": (0.355, 0.085),
    "constr": (3.75, 0.03),
    "srn": (24800, 1.5),
    "tnk": (0.318, None),
}


def measure() -> Iterator[Figure]:
    yield from _beside_the_peers()
    yield from _users_functions()
    yield from _emission()
    yield from _fronts()
    yield from _constraints()


def _pymoo(seed: int) -> Floats:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    algorithm = NSGA2(100, crossover=SBX(prob=0.9, eta=20), mutation=PM(prob=1.0, eta=20))
    return minimize(get_problem("zdt1"), algorithm, ("n_eval", 25_000), seed=seed).X


def _pygmo(seed: int) -> Floats:
    import pygmo

    algorithm = pygmo.nsga2(gen=249, cr=0.9, eta_c=20, m=1 / 30, eta_m=20, seed=seed)
    start = pygmo.population(pygmo.zdt(1, 30), 100, seed=seed)
    return pygmo.algorithm(algorithm).evolve(start).get_x()


def _beside_the_peers() -> Iterator[Figure]:
    problem = case("zdt1")
    runners = {"nsga2": lambda seed: search(problem, seed).answer, "pymoo": _pymoo, "pygmo": _pygmo}
    seconds, volumes = {}, {}
    for name, runner in runners.items():
        runner(0)
        started = process_time()
        answers = [runner(seed) for seed in range(5)]
        seconds[name] = (process_time() - started) / len(answers)
        volumes[name] = median(problem.check(answer).objective for answer in answers)
        yield Figure(f"ZDT1, 25,000 evaluations: {name}", 1000 * seconds[name], "ms")
    for peer, times, share in (("pymoo", 20, -0.1), ("pygmo", 1, None)):
        yield Figure(f"speed over {peer}'s", seconds[peer] / seconds["nsga2"], "×", at_least=times)
        excess = 100 * (volumes["nsga2"] / volumes[peer] - 1)
        yield Figure(f"hypervolume above {peer}'s", excess, "%", at_least=share)


def _alpine(x: Floats) -> float:
    result = 0.0
    for value in x:
        result += abs(value * math.sin(value) + 0.1 * value)
    return result


def _quartic(x: Floats) -> float:
    result = 0.0
    for value in x:
        result += (value * value) ** 2
    return result


def _users_functions() -> Iterator[Figure]:
    def seconds(problem: Any) -> float:
        return cpu_seconds(partial(search, problem, evaluations=100_000), 9)

    for name, function, size in (
        ("alpine", _alpine, 10),
        ("quartic", _quartic, 2),
        ("quartic", _quartic, 30),
    ):
        own = case(Model(numba.njit(function), [(-10, 10)] * size))
        ratio = seconds(own) / seconds(case(name, dimension=size))
        yield Figure(
            f"a numba {name}, {size} variables, over the built-in", ratio, "×", at_most=1.5
        )
    box, built_in = [(-10, 10)] * 10, seconds(case("alpine"))
    rows = Model(lambda x: np.abs(x * np.sin(x) + 0.1 * x).sum(axis=1), box, vectorized=True)
    yield Figure("a vectorised alpine, likewise", seconds(case(rows)) / built_in, "×")
    yield Figure("a plain Python one", seconds(case(Model(_alpine, box))) / built_in, "×")


def _emission() -> Iterator[Figure]:
    problem = case("eed10").trade_off()
    ends = [problem.feasible_front(search(problem, seed).answer).min(axis=0) for seed in range(10)]
    misses = 100 * (np.max(ends, axis=0) / [111497.63, 3932.24] - 1)
    for name, miss in zip(problem.objective_names, misses, strict=True):
        yield Figure(
            f"eed10 front, worst of 10 seeds: above the least {name}", miss, "%", at_most=0.05
        )


def _fronts() -> Iterator[Figure]:
    for name, (volume, distance) in _FRONTS.items():
        problem = case(name)
        verdicts = [problem.check(search(problem, seed).answer) for seed in range(11)]
        found = median(verdict.objective for verdict in verdicts)
        yield Figure(f"nsga2 on {name}, median of 11: hypervolume", found, at_least=volume)
        yield Figure("and IGD", median(v.details["igd"] for v in verdicts), at_most=distance)


def _constraints() -> Iterator[Figure]:
    for name, least in (("g07", 90), ("g08", 90), ("g10", 75), ("g18", 90)):
        problem = case(name)
        best = problem.label.reference.objective
        answers = [search(problem, s, algorithm="degl", generations=6000).answer for s in range(30)]
        verdicts = map(problem.check, answers)
        share = fmean(v.feasible and v.objective <= best + 0.02 * abs(best) for v in verdicts)
        yield Figure(f"degl on {name}: runs of 30 within 2%", 100 * share, "%", at_least=least)
