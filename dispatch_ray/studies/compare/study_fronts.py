"""What a study adds for cases with several objectives: medians, coverage and compromises."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.indicators import best_compromise, coverage, igd
from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.base.fronts import FrontProblem
from dispatch_ray.store.tables import to_columns, to_csv
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Series
from dispatch_ray.studies.job import Job

Rows = list[dict[str, Any]]
Fronts = Mapping[str, Sequence[Floats]]
"""For each algorithm, the feasible objective vectors of each run, in the order of the seeds."""
Answers = Sequence[Sequence[Floats]]
"""For each cell of the study, the answer of each run."""


def compare_fronts(job: Job, answers: Answers) -> dict[str, Rows]:
    """Return the result's `fronts`, `coverage` and `compromises`, if the study has fronts."""
    return front_rows(_comparison(job, answers))


def front_files(job: Job, tables: Mapping[str, Rows], answers: Answers) -> dict[str, bytes]:
    from dispatch_ray.analysis.figures import to_png
    from dispatch_ray.studies.compare.case_drawings import CaseDrawings

    comparison = _comparison(job, answers)
    images = {
        f"{drawing.key}.png": to_png(drawing.draw())
        for index in range(len(comparison.cases))
        for drawing in CaseDrawings(comparison, index, "").of_fronts()
    }
    return images | {f"{name}.csv": to_csv(to_columns(rows)) for name, rows in tables.items()}


def _comparison(job: Job, answers: Answers) -> Comparison:
    cases = [CaseRuns(problem, Baseline(), []) for problem in job.problems]
    for cell, own in zip(job.request["cells"], answers, strict=True):
        cases[cell["case"]].series.append(Series(cell["label"], [{"answer": a} for a in own]))
    return Comparison(cases, job.request["success"])


def front_rows(comparison: Comparison) -> dict[str, Rows]:
    tables: dict[str, Rows] = {"fronts": [], "coverage": [], "compromises": []}
    for case in comparison.cases:
        if isinstance(case.problem, FrontProblem) and case.series:
            fronts = {series.label: case.fronts_of(series) for series in case.series}
            tables["fronts"] += _medians(case.problem, fronts)
            tables["coverage"] += _coverage(case.problem, fronts)
            tables["compromises"] += _compromises(case, case.problem)
    return {name: rows for name, rows in tables.items() if rows}


def _medians(problem: FrontProblem, fronts: Fronts) -> Rows:
    truth, rows = problem.true_front(), []
    for label, own in fronts.items():
        volumes = [problem.hypervolume(problem.senses * front) for front in own]
        low, median, high = np.percentile(volumes, (25, 50, 75)).tolist()
        distance = None if truth is None else float(np.median([igd(f, truth) for f in own]))
        rows.append(
            {
                "case": problem.metadata.name,
                "algorithm": label,
                "median_hypervolume": median,
                "iqr_hypervolume": high - low,
                "median_igd": distance,
                "stand_in": problem.metadata.stand_in,
            }
        )
    return rows


def _coverage(problem: FrontProblem, fronts: Fronts) -> Rows:
    rows = []
    for label, other in permutations(fronts, 2):
        pairs = zip(fronts[label], fronts[other], strict=False)
        shares = [coverage(problem.senses * a, problem.senses * b) for a, b in pairs if len(b)]
        mean = float(np.mean(shares)) if shares else None
        names = {"case": problem.metadata.name, "algorithm": label, "of": other}
        rows.append(names | {"coverage": mean, "stand_in": problem.metadata.stand_in})
    return rows


def _compromises(case: CaseRuns, problem: FrontProblem) -> Iterator[dict[str, Any]]:
    """Yield a row for each objective of the best compromise of each front of median hypervolume."""
    for series in case.series:
        front = case.fronts_of(series)[case.median_front(series)]
        if len(front):
            index, _ = best_compromise(problem.senses * front)
            for name, value in zip(problem.axis_labels, front[index].tolist(), strict=True):
                names = {"case": case.name, "algorithm": series.label, "objective": name}
                yield names | {"value": value, "stand_in": problem.metadata.stand_in}
