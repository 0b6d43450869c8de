"""How black-box problems evaluate candidates, whether they have one objective or several."""

from copy import copy
from typing import Self

from dispatch_kernels.black_box.data import BlackBoxData
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.problem import Evaluator, Problem
from dispatch_ray.problems.base.black_box.functions import BlackBox, PythonCallback


class EvaluatedByBlackBox(Problem):
    black_box: BlackBox
    _remote: PythonCallback | None = None

    @property
    def evaluation_seconds(self) -> float:
        return self.black_box.evaluation_seconds

    def kernel_data(self) -> BlackBoxData:
        return (self._remote or self.black_box).kernel_data()

    def repair_points(self, xs: Floats) -> None:
        self.black_box.repair(xs)

    def point_violations(self, xs: Floats) -> Floats:
        return self.black_box.largest_violations(xs)

    def evaluating_through(self, evaluator: Evaluator) -> Self:
        sender = copy(self)
        sender._remote = self.black_box.callback_through(evaluator)
        return sender

    def evaluate_block(self, block: int, xs: Floats) -> Floats:
        return self.black_box.evaluate_block(block, xs)
