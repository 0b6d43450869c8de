"""Checks a finished run, and describes it as a row of a table."""

from typing import Any

from dispatch_ray.analysis.curves import winning_island
from dispatch_ray.core.findings import CheckResult
from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.records import RunResult


def check_run(problem: Problem, run_result: RunResult) -> CheckResult | None:
    is_empty = run_result.stopped_by == "time_limit" and not run_result.has_answer
    return None if is_empty else problem.check(run_result.answer)


def run_row(seed: int, run_result: RunResult, check_result: CheckResult | None) -> dict[str, Any]:
    has_islands = run_result.improvements[:, Improvement.ISLAND].any()
    return {
        "seed": seed,
        "objective": check_result and check_result.objective,
        "feasible": bool(check_result and check_result.feasible),
        "violation": check_result and check_result.violation,
        "evaluations": run_result.evaluations,
        "generations": run_result.generations,
        "migrations": run_result.migrations,
        "seconds": run_result.seconds,
        "stopped_by": run_result.stopped_by,
        **({"winning_island": winning_island(run_result.improvements)} if has_islands else {}),
        **(check_result.details if check_result else {}),
        **run_result.statistics,
    }
