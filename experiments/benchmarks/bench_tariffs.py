"""Time-of-use tariffs, on partly reconstructed data.

A proof's time includes reading the case and listing its schedules. A run hits if it comes within
0.1% of the proven optimum in ten seconds; the seeds are 0 to 9. The peer of the listed consumer is
HiGHS on the consumer's MILP, which the thesis solved for every tariff.
"""

from collections.abc import Iterator
from functools import partial
from time import process_time

import numpy as np

from dispatch_kernels.records import TALLY, Ledger
from dispatch_kernels.stepping import score_rows
from dispatch_ray.core.findings import Effort, Proof
from dispatch_ray.problems.catalogue import load_case
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.problems.tariffs.cases import built_in
from experiments.benchmarks.hitting import count_hits
from experiments.benchmarks.measuring import Figure, cpu_seconds


def _prove(name: str) -> Proof:
    return load_case(name, CaseOptions()).prove(Effort())


def measure() -> Iterator[Figure]:
    _prove("tariff-original-restricted")  # loads the kernel
    for name in built_in():
        started = process_time()
        proof = _prove(name)
        assert proof.stopped_by is None
        yield Figure(f"{name}: proof", process_time() - started, "s", at_most=30)
        hits = count_hits(name, 0.999 * proof.bound, 10)
        yield Figure(f"{name}: hits in 10 runs", hits, at_least=9)

    problem = load_case(name := "tariff-original-extended", CaseOptions())
    data = problem.kernel_data()
    points = np.random.default_rng(0).uniform(data.lower, data.upper, (2000, problem.size))
    listed = cpu_seconds(partial(_score, data, points)) / len(points)
    yield Figure(f"{name}: a reply from the list", 1e6 * listed, "µs")
    started = process_time()
    for point in points[:100]:
        problem.consumer.reply(point[: len(problem.tariff.periods)])
    yield Figure(f"{name}: a reply by MILP", 1e6 * (process_time() - started) / 100, "µs")


def _score(data: object, points: np.ndarray) -> None:
    tally = np.zeros(1, TALLY).view(np.recarray)
    tally.budget = len(points)
    ledger = Ledger(tally[0], points[0].copy(), np.empty((1, 3)), np.ones(4, np.uint64))
    score_rows(data, ledger, points, np.empty(len(points)))
