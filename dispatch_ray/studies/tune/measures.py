"""What a sweep optimises. A run's value depends on that run alone, so seeds can be paired."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.analysis.curves import run_curve
from dispatch_ray.analysis.rates import error_from
from dispatch_ray.core.findings import Proof, ProofBudget
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.records import RunResult
from dispatch_ray.studies.baseline import baseline_from_json, choose_baseline
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.options import SweepObjective
from dispatch_ray.studies.summary import proven_optimum

SUCCESS = 0.01
"""How near to f* a run must end to count as a success."""
_MISS_FACTOR = 2
_EVALUATIONS_A_STEP = 100
_INFEASIBLE = 1e18


def needs_baseline(objective: SweepObjective, target: float | None) -> bool:
    return objective == "acr" or (objective == "evaluations" and target is None)


def fix_baselines(
    problems: Sequence[Problem], objective: SweepObjective, prove: bool
) -> list[Baseline]:
    """Choose each f* before any trial, as `solve` does. If that gives none, prove for longer."""
    baselines = []
    for problem in problems:
        proof = problem.prove(ProofBudget(quick=True)) if prove else None
        baseline = choose_baseline(problem, proof, ())
        baselines.append(
            _proven(problem, proof, objective) if baseline.objective is None else baseline
        )
    return baselines


def _proven(problem: Problem, proof: Proof | None, objective: SweepObjective) -> Baseline:
    optimum = proven_optimum(problem, proof, f"--objective {objective}")
    return Baseline(problem.sense * optimum.score, PROOF)


class Measure:
    """`sense` times a value is minimised. `scales` make the means of several cases comparable.

    `baselines` holds each case's f* if the values depend on it, and is empty if they do not.
    """

    def __init__(self, job: Job) -> None:
        self.objective: SweepObjective = job.request["objective"]
        self.problems = problems = job.problems
        self.budgets = [search["evaluations"] for search in job.request["defaults"]]
        self.targets: list[float | None] = [job.request["search"].get("target")] * len(problems)
        self._scores: dict[tuple[int, bytes], float] = {}
        self.scales: list[float] | None = None
        self.sense = {"mean": problems[0].sense, "evaluations": 1.0, "acr": -1.0}[self.objective]
        if self.relative:
            self.sense = 1.0
        self.baselines: list[Baseline] = []
        if "acr_baselines" in job.request:
            self.baselines = [baseline_from_json(each) for each in job.request["acr_baselines"]]
        elif needs_baseline(self.objective, self.targets[0]):
            # An earlier release began this sweep, and measured its trials from the proven optimum.
            self.baselines = [
                _proven(p, job.proof(i), self.objective) for i, p in enumerate(problems)
            ]
        if self.baselines and self.objective == "evaluations":
            self.targets = [p.sense * (self._optimum(i) + SUCCESS) for i, p in enumerate(problems)]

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

    def calibrate(self, defaults: list[list[RunResult]]) -> None:
        """Take each case's scale from the feasible runs of the default settings."""
        scores = [
            [score for o in own if (score := self.score(case, o)) < math.inf] or [1.0]
            for case, own in enumerate(defaults)
        ]
        self.scales = [float(np.mean(own)) for own in scores]

    def __call__(self, case: int, run_result: RunResult) -> float:
        problem = self.problems[case]
        score, target = self.score(case, run_result), self.targets[case]
        if self.objective == "evaluations":
            assert target is not None
            met = score <= problem.sense * target
            budget = self.budgets[case] or run_result.evaluations  # or that of its generations
            return float(run_result.evaluations if met else _MISS_FACTOR * budget)
        if self.objective == "acr":
            return self._rate(case, run_result, score)
        return self.of_score(case, score)

    def score(self, case: int, run_result: RunResult) -> float:
        """Return the run's score by the independent check, or infinity if it is infeasible."""
        # A check may be slow, and a sweep needs each score again for its report.
        key = case, hashlib.sha256(run_result.answer.tobytes()).digest()
        if key not in self._scores:
            problem = self.problems[case]
            check_result = problem.check(run_result.answer)
            self._scores[key] = (
                problem.sense * check_result.objective if check_result.feasible else math.inf
            )
        return self._scores[key]

    def of_score(self, case: int, score: float) -> float:
        """Return the value of a score under the objective `mean`."""
        score = min(score, _INFEASIBLE)
        if self.scales is None:
            return self.problems[case].sense * score
        return (score - self.scales[case]) / max(abs(self.scales[case]), 1.0)

    def _rate(self, case: int, run_result: RunResult, score: float) -> float:
        """Counting evaluations, not generations, keeps a huge population from looking fast."""
        if score == math.inf:
            return 0.0
        best = run_curve(run_result.improvements).best
        first = best[np.argmax(~np.isnan(best))]
        optimum = self._optimum(case)
        # A run that beats the best known value has reached it, and must not count as slower.
        start, end = error_from(np.maximum([first, score], optimum), optimum)
        if end == 0 or not start > 0:
            return float(end == 0)
        return -math.expm1(math.log(end / start) * _EVALUATIONS_A_STEP / run_result.evaluations)

    def _optimum(self, case: int) -> float:
        score = self.baselines[case].score(self.problems[case].sense)
        assert score is not None
        return score
