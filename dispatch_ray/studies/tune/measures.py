"""What a sweep optimises. A run's value depends on that run alone, so seeds can be paired."""

import math
from typing import Literal

import numpy as np

from dispatch_ray.analysis.curves import run_curve
from dispatch_ray.analysis.rates import error_from
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.run import Outcome
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.standing import proven_optimum

Objective = Literal["mean", "evaluations", "acr"]
_NEAR_THE_OPTIMUM = 0.01
_MISS_FACTOR = 2
_EVALUATIONS_A_STEP = 100
_INFEASIBLE = 1e18


class Measure:
    """`sense` times a value is minimised. `scales` make the means of several cases comparable."""

    def __init__(self, job: Job) -> None:
        self.objective: Objective = job.request["objective"]
        self.problems = problems = job.problems
        self.budgets = [search["evaluations"] for search in job.request["defaults"]]
        self.targets: list[float | None] = [job.request["search"].get("target")] * len(problems)
        self.found_feasible = False
        self.scales: list[float] | None = None
        self.sense = {"mean": problems[0].sense, "evaluations": 1.0, "acr": -1.0}[self.objective]
        if self.relative:
            self.sense = 1.0
        if self.objective == "acr" or (self.objective == "evaluations" and self.targets[0] is None):
            purpose = f"--objective {self.objective}"
            self.optima = [
                proven_optimum(p, job.proof(i), purpose).score for i, p in enumerate(problems)
            ]
            if self.objective == "evaluations":
                pairs = zip(problems, self.optima, strict=True)
                self.targets = [p.sense * (optimum + _NEAR_THE_OPTIMUM) for p, optimum in pairs]

    @property
    def relative(self) -> bool:
        return self.objective == "mean" and len(self.problems) > 1

    @property
    def name(self) -> str:
        if self.relative:
            return "mean excess over the defaults, as a share"
        return {
            "mean": f"mean {self.problems[0].objective_name}",
            "evaluations": "mean evaluations to the target",
            "acr": f"mean ACR for {_EVALUATIONS_A_STEP} evaluations",
        }[self.objective]

    def calibrate(self, defaults: list[list[Outcome]]) -> None:
        """Take each case's scale from the feasible runs of the default settings."""
        scores = [
            [score for o in own if (score := _score(problem, o)) < _INFEASIBLE] or [1.0]
            for problem, own in zip(self.problems, defaults, strict=True)
        ]
        self.scales = [float(np.mean(own)) for own in scores]

    def __call__(self, case: int, outcome: Outcome) -> float:
        problem = self.problems[case]
        score, target = _score(problem, outcome), self.targets[case]
        self.found_feasible |= score < _INFEASIBLE
        if self.objective == "evaluations":
            assert target is not None
            met = score <= problem.sense * target
            return float(outcome.evaluations if met else _MISS_FACTOR * self.budgets[case])
        if self.objective == "acr":
            return self._rate(case, outcome, score)
        if self.scales is None:
            return problem.sense * score
        return (score - self.scales[case]) / max(abs(self.scales[case]), 1.0)

    def _rate(self, case: int, outcome: Outcome, score: float) -> float:
        """Counting evaluations, not generations, keeps a huge population from looking fast."""
        if score >= _INFEASIBLE:
            return 0.0
        best = run_curve(outcome.improvements).best
        first = best[np.argmax(~np.isnan(best))]
        start, end = error_from(np.array([first, score]), self.optima[case])
        if end == 0 or not start > 0:
            return float(end == 0)
        return -math.expm1(math.log(end / start) * _EVALUATIONS_A_STEP / outcome.evaluations)


def _score(problem: Problem, outcome: Outcome) -> float:
    verdict = problem.check(outcome.answer)
    return problem.sense * verdict.objective if verdict.feasible else _INFEASIBLE
