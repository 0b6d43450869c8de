"""A black-box problem with several objectives."""

from typing import Any

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import ConstraintViolation
from dispatch_ray.core.problem import CaseMetadata
from dispatch_ray.problems.base.black_box.evaluation import EvaluatedByBlackBox
from dispatch_ray.problems.base.black_box.functions import BlackBox
from dispatch_ray.problems.base.fronts import FrontProblem


class BlackBoxFront(EvaluatedByBlackBox, FrontProblem):
    def __init__(
        self, metadata: CaseMetadata, black_box: BlackBox, reference_point: Floats
    ) -> None:
        layout = black_box.layout
        names = [f"f{number}" for number in range(1, layout.senses.size + 1)]
        super().__init__(metadata, names, layout.senses, reference_point)
        self.black_box, self.family = black_box, black_box.family
        self.constraint_count = layout.width - len(names)
        self.may_be_undefined = black_box.may_be_undefined

    @property
    def size(self) -> int:
        return self.black_box.layout.lower.size

    def bounds(self) -> tuple[Floats, Floats]:
        return self.black_box.layout.lower, self.black_box.layout.upper

    def evaluate_points(self, xs: Floats) -> Floats:
        return self.black_box.evaluate(xs)

    def check_points(self, xs: Floats) -> tuple[Floats, list[list[ConstraintViolation]]]:
        values = self.black_box.values(xs)
        violations = list(map(self.black_box.layout.violations, xs, values))
        return values[:, : self.objective_count], violations

    def objectives_at(self, xs: Floats) -> Floats:
        return self.black_box.values(xs)[:, : self.objective_count]

    def true_front(self) -> Floats | None:
        return self.black_box.true_front()

    def to_record(self) -> dict[str, Any]:
        return self.black_box.to_record() | {"reference_point": self.reference_point.tolist()}
