"""What the user of `solve` must be told, so that its result does not mislead."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dispatch_kernels.data import INFEASIBLE
from dispatch_ray.core.findings import CheckResult
from dispatch_ray.core.formats import number
from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.records import RunResult

OUT_OF_TIME = "Time ran out before a feasible answer was found. One may still exist."
_REPEATS_WITHIN = 1e-6


def result_warnings(
    problem: Problem,
    result: Mapping[str, Any],
    run_results: Sequence[RunResult],
    check_results: Sequence[CheckResult | None],
) -> Iterator[str]:
    proof = result["proof"] or {}
    if result["status"] == "infeasible" and not proof.get("proves_infeasible"):
        if proof.get("objective") is not None:
            yield (
                "This algorithm found no feasible answer, but the proof found one, with the"
                f" {problem.objective_name} {number(proof['objective'])}."
                " Leave out --algorithm to get it."
            )
        elif any(run_result.stopped_by == "time_limit" for run_result in run_results):
            yield OUT_OF_TIME
    if result["check_cut_short"]:
        yield (
            "Time ran out during the check, so the follower may have a better response than was"
            " found. For the whole check, give this result to `dispatch-ray check`."
        )
    if problem.may_be_noisy:
        yield from _noise(problem, run_results, check_results)


def _noise(
    problem: Problem, run_results: Sequence[RunResult], check_results: Sequence[CheckResult | None]
) -> Iterator[str]:
    for run_result, check_result in zip(run_results, check_results, strict=True):
        score = run_result.improvements[:, Improvement.BEST_SCORE].min(initial=math.inf)
        if check_result is None or score >= INFEASIBLE:
            continue
        seen, again = problem.sense * score, check_result.objective
        if not math.isclose(seen, again, rel_tol=_REPEATS_WITHIN, abs_tol=1e-9):
            yield (
                f"{problem.metadata.name} does not repeat at the same point: at its answer the"
                f" search saw {number(seen)}, and the check {number(again)}. The curves show the"
                " first."
            )
            return
