"""Dispatch on a network, on one core. The peer is the time that Borges (2024) prints for `dga`.

Searches use the default algorithm and seeds from 0, and stop at the cost that the row names. A
proof's time limit doubles from 1 s until the gap meets its target, so a longer one bounds more
tightly. A `dga` run has the thesis's budget and is timed once, in CPU time. All other times are
wall times with the kernels compiled, and only the 2,000-bus command includes start-up. The rows on
public cases need DISPATCH_RAY_PUBLIC_DATA, a folder with `matpower/` and `pglib-opf/`.
"""

import math
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from dispatch_ray.core.findings import ProofBudget
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.records import RunResult
from experiments.benchmarks.measuring import Figure, cpu_seconds
from experiments.benchmarks.searching import case, search
from experiments.benchmarks.watching import watch

RUNS = 10
PROOF_SECONDS, PROOF_GAP = (1, 2, 4, 8, 16, 30), 1e-3
TARGETS = {"ieee118": 130348.61, "ieee300": 722235.11}
# Population, generations, pivots, slack bus and penalty; the printed seconds, and ours at most.
THESIS = {
    "ieee118": (84, 100, 10, 89, 1.5458, 808, 0.5),
    "ieee300": (100, 200, 15, 119, 1.344, 1649, 3),
}
CONGESTED = (
    "matpower/case39",
    "pglib-opf/pglib_opf_case30_ieee",
    "pglib-opf/pglib_opf_case118_ieee",
)


def measure() -> Iterator[Figure]:
    for name in TARGETS:
        yield from _default_and_proof(name)
        yield from _directed_ga(name)
    if folder := os.environ.get("DISPATCH_RAY_PUBLIC_DATA"):
        for name in CONGESTED:
            yield from _congested(Path(folder) / f"{name}.m")
        yield from _large(Path(folder) / "matpower" / "case_ACTIVSg2000.m")


def _default_and_proof(name: str) -> Iterator[Figure]:
    problem, target = case(name), TARGETS[name]
    search(problem, evaluations=1)
    runs = [search(problem, seed, time_limit=10, target=target) for seed in range(RUNS)]
    reached = _reached(problem, runs, target)
    yield Figure(f"`{name}`: runs of {RUNS} that reach {target} in 10 s", reached, at_least=9)
    yield Figure(f"`{name}`: median time to reach it", median(run.seconds for run in runs), "s")
    for limit in PROOF_SECONDS:
        proof = problem.prove(ProofBudget(seconds=limit))
        check_result = problem.check(proof.answer)
        gap = 1 - proof.bound / check_result.objective if check_result.feasible else math.inf
        if gap <= PROOF_GAP:
            break
    yield Figure(f"`{name}`: time limit of the proof", limit, "s", at_most=30)
    yield Figure(f"`{name}`: its bound", round(proof.bound, 2), "$/h", at_most=target)
    yield Figure(f"`{name}`: gap that it certifies", 100 * gap, "%", at_most=100 * PROOF_GAP)


def _directed_ga(name: str) -> Iterator[Figure]:
    population, generations, pivots, bus, weight, printed, most = THESIS[name]
    options = {"population": population, "generations": generations, "set": {"pivots": pivots}}
    penalties = {"line_penalty": weight, "slack_penalty": weight}
    for variant in (
        {"balance": "one-pass", "slack_bus": bus, **penalties},
        {"balance": "converged"},
    ):
        run = partial(search, case(name, variant=variant), algorithm="dga", **options)
        seconds = cpu_seconds(run, repeats=1)
        yield Figure(f"`{name}`: a `dga` run, {variant['balance']}", seconds, "s", at_most=most)
    yield Figure(f"`{name}`: a `dga` run as printed, on the author's machine", printed, "s")


def _congested(path: Path) -> Iterator[Figure]:
    problem = case(str(path), valve_points=True)
    proof = problem.prove(ProofBudget(seconds=30))
    runs = [search(problem, seed, target=1.0005 * proof.bound) for seed in range(3)]
    reached = _reached(problem, runs, 1.0005 * proof.bound)
    yield Figure(f"`{path.stem}` with valve points: proof", proof.seconds, "s")
    yield Figure(f"`{path.stem}`: runs of 3 that come within 0.05% of it", reached, at_least=3)


def _reached(problem: Problem, runs: list[RunResult], target: float) -> int:
    check_results = [problem.check(run.answer) for run in runs]
    return sum(
        check_result.feasible and check_result.objective <= target for check_result in check_results
    )


def _large(path: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        solved = watch(
            "solve", path.resolve(), "--valve-points", "--json", "--no-track", cwd=folder
        )
    title = "2,000 buses with valve points: the whole `solve` command"
    yield Figure(title, solved.seconds, "s", at_most=60)
    yield Figure("2,000 buses: gap of its feasible answer", 100 * solved.result["gap"], "%")
    yield Figure("2,000 buses: peak memory", solved.peak_megabytes, "MB", at_most=2000)
