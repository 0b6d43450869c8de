"""One core. Success is a checked value within 1e-4 of the optimum, in 20 runs with the defaults."""

from collections.abc import Iterator
from time import process_time

import numpy as np

from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.searching import case, search

RUNS = 20
MIN_MAX = [f"minmax-p{number}" for number in range(1, 5)]
OTHERS = [*(f"bilevel-p{n}" for n in range(5, 9)), *(f"smd{n}" for n in range(1, 9))]


def measure() -> Iterator[Figure]:
    lead = 0.0
    for name in (*MIN_MAX, *OTHERS):
        problem = case(name)
        verdicts = [problem.check(search(problem, seed).answer) for seed in range(RUNS)]
        values = np.array([verdict.objective for verdict in verdicts if verdict.feasible])
        errors = problem.sense * (values - problem.label.reference.objective)
        lead = max(lead, -errors.min(initial=0.0))
        yield Figure(f"verified-de on {name}", (errors <= 1e-4).sum(), f"of {RUNS}", at_least=18)
    yield Figure("… the most by which any beat its optimum", lead, at_most=1e-6)

    for name in MIN_MAX:
        problem = case(name)
        search(problem, algorithm="nested-de", evaluations=1)
        started = process_time()
        outcome = search(problem, algorithm="nested-de", evaluations=3_000_000)
        rate = outcome.figures["follower_evaluations"] / (process_time() - started) / 1e6
        yield Figure(f"nested-de on {name}", rate, "million follower evaluations/s", at_least=5)

    problem, started = case("baker16"), process_time()
    answer = search(problem).answer
    seconds, verdict = process_time() - started, problem.check(answer)
    radius = verdict.objective if verdict.feasible else np.inf
    yield Figure(f"baker16's radius ({radius:.6f}; printed 24.37)", radius, at_most=23.1)
    yield Figure("… its search", seconds, "s")
