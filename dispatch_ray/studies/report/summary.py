"""The rows and the tests of a merged comparison, with the keys that a study's result has."""

import math
from collections.abc import Sequence
from typing import Any

from dispatch_ray.core.findings import Proof
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Run
from dispatch_ray.studies.compare.notes import describe_objective
from dispatch_ray.studies.compare.rows import add_mean_differences, summarise_runs
from dispatch_ray.studies.compare.significance import rank_tests
from dispatch_ray.studies.compare.study_fronts import front_rows
from dispatch_ray.studies.report.jobs import StoredJob


def summarise(comparison: Comparison, jobs: Sequence[StoredJob]) -> dict[str, Any]:
    cases, success = comparison.cases, comparison.success
    rows = [row for case in cases for row in _rows(case, success)]
    scores = {c.name: {s.label: s.scores(c.problem.sense) for s in c.series} for c in cases}
    optima = {case.name: case.baseline.score(case.problem.sense) for case in cases}
    tests, findings = rank_tests(scores, optima, success)
    add_mean_differences(tests, scores, {case.name: case.problem.sense for case in cases})
    is_feasible = any(row["feasible"] for row in rows) or any(
        job.result.status != "infeasible" for job in jobs
    )
    ignored = (part for job in jobs for part in job.result.get("ignored", ()))
    return {
        "status": "feasible" if is_feasible else "infeasible",
        "rows": rows,
        "cases": list(map(_describe, cases)),
        "success": success,
        "ignored": list(dict.fromkeys(ignored)),
        "tests": tests,
        "findings": findings,
        **front_rows(comparison),
    }


def _rows(case: CaseRuns, success: float) -> list[dict[str, Any]]:
    proof = None if case.bound is None else Proof(case.bound, None)
    return [
        {"case": case.name, "algorithm": series.label}
        | summarise_runs(
            case.problem,
            list(map(_with_effort, series.runs)),
            proof,
            case.baseline.objective,
            success,
        )
        | _caveats(case)
        for series in case.series
    ]


def _with_effort(run: Run) -> dict[str, Any]:
    """An outside run may state no effort. The mean is then unknown too."""
    return {**run, **{key: math.nan for key in ("evaluations", "seconds") if run[key] is None}}


def _describe(case: CaseRuns) -> dict[str, Any]:
    return {
        "case": case.name,
        **describe_objective(case.problem),
        "bound": case.bound,
        "optimum": case.baseline.objective,
        "optimum_source": case.baseline.source,
        **_caveats(case),
    }


def _caveats(case: CaseRuns) -> dict[str, Any]:
    metadata = case.problem.metadata
    return {"stand_in": metadata.stand_in, "ignored": list(metadata.ignored)}
