"""The runs that a report compares, by case and algorithm, wherever they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import Problem
from dispatch_ray.problems.base.fronts import FrontProblem
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.job import Job

DEFAULT_SUCCESS = 0.01

Run = Mapping[str, Any]
"""A row of `runs.parquet`. A run that has an answer may hold it under `answer`."""


def has_answer(run: Run) -> bool:
    """A run that ran out of time may have none."""
    return run["objective"] is not None and len(run.get("answer", ())) > 0


@dataclass
class Series:
    """One algorithm's runs on one case, in the order of their seeds.

    An outside algorithm has no `group` of curves and no `search` options.
    """

    label: str
    runs: Sequence[Run]
    group: RunGroup | None = None
    search: Mapping[str, Any] | None = None
    traces: Mapping[str, Floats] = field(default_factory=dict)

    def scores(self, sense: float) -> Floats:
        """Return the checked objectives as values to minimise, with infinity if infeasible."""
        return np.array([sense * r["objective"] if r["feasible"] else math.inf for r in self.runs])

    def best_run(self, sense: float) -> Run:
        """Feasible runs come first, by objective. The others follow, by violation."""
        violations = np.array([run["violation"] for run in self.runs], float)
        scores = self.scores(sense)
        order = np.lexsort((np.where(scores < math.inf, 0, violations), scores))
        return self.runs[int(order[0])]


@dataclass
class CaseRuns:
    """`answers` holds the single answers of `prove` and `check`, each as a run, by its label."""

    problem: Problem
    baseline: Baseline
    series: list[Series]
    bound: float | None = None
    answers: dict[str, Run] = field(default_factory=dict)
    _fronts: dict[str, list[Floats]] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        return self.problem.metadata.name

    @cached_property
    def ranking(self) -> list[Series]:
        """The series from the best median to the worst."""
        sense = self.problem.sense
        return sorted(self.series, key=lambda series: float(np.median(series.scores(sense))))

    def answer_of(self, run: Run) -> Floats:
        """A front has a row for each point, but is stored flat."""
        answer = np.asarray(run["answer"], float)
        return answer.reshape(-1, self.problem.size) if self.problem.objective_count > 1 else answer

    def fronts_of(self, series: Series) -> list[Floats]:
        """Return the feasible objective vectors of each run, for a case with several objectives."""
        assert isinstance(self.problem, FrontProblem)
        if series.label not in self._fronts:
            answers = map(self.answer_of, series.runs)
            self._fronts[series.label] = list(map(self.problem.feasible_front, answers))
        return self._fronts[series.label]

    def median_front(self, series: Series) -> int:
        """Return the position of the run of median hypervolume."""
        problem = self.problem
        assert isinstance(problem, FrontProblem)
        volumes = [problem.hypervolume(problem.senses * each) for each in self.fronts_of(series)]
        return int(np.argsort(volumes, kind="stable")[len(volumes) // 2])


@dataclass
class Comparison:
    """`success` is how near f* a run must end to count as having found it."""

    cases: list[CaseRuns]
    success: float

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(series.label for case in self.cases for series in case.series))


def study_comparison(
    job: Job, result: Mapping[str, Any], groups: Sequence[RunGroup], runs: Sequence[Sequence[Run]]
) -> Comparison:
    """`groups` and `runs` have an entry for each cell of the study."""
    cases = [
        CaseRuns(problem, Baseline(case["optimum"], case["optimum_source"]), [], case["bound"])
        for problem, case in zip(job.problems, result["cases"], strict=True)
    ]
    for cell, group, own in zip(job.request["cells"], groups, runs, strict=True):
        cases[cell["case"]].series.append(Series(cell["label"], own, group, cell["search"]))
    return Comparison(cases, job.request["success"])
