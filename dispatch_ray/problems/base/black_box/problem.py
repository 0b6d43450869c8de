"""A black-box problem with one objective."""

from typing import Any

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE, CheckResult
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.base.black_box.evaluation import EvaluatedByBlackBox
from dispatch_ray.problems.base.black_box.functions import BlackBox
from dispatch_ray.problems.base.vectors import VectorProblem


class BlackBoxProblem(EvaluatedByBlackBox, VectorProblem):
    def __init__(self, metadata: CaseMetadata, black_box: BlackBox) -> None:
        layout = black_box.layout
        super().__init__(metadata, layout.lower, layout.upper)
        self.black_box, self.family = black_box, black_box.family
        self.sense, self.constraint_count = float(layout.senses[0]), layout.width - 1
        self.may_be_undefined = self.may_be_noisy = black_box.may_be_undefined

    def evaluate_points(self, xs: Floats) -> Floats:
        return self.black_box.evaluate(xs)[:, 0]

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> CheckResult:
        (values,) = self.black_box.values(answer[None])
        violations = self.black_box.layout.violations(answer, values)
        return CheckResult.of(float(values[0]), violations, tolerance)

    def to_record(self) -> dict[str, Any]:
        return self.black_box.to_record()
