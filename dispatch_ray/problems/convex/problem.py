"""A user's convex function as the verbs see it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE, Verdict
from dispatch_ray.core.problem import Label
from dispatch_ray.core.user_code import describe_failure, pack, refer_to, unpack
from dispatch_ray.problems.convex.contract import Cut, OracleProblem
from dispatch_ray.problems.convex.function import ConvexFunction
from dispatch_ray.problems.vectors import bound_breaches, read_vector, tabulate_vector

_LARGEST = 1e100  # whose square, summed many times, is still a float


class ConvexProblem(OracleProblem):
    family = "convex"

    def __init__(self, label: Label, function: ConvexFunction) -> None:
        super().__init__(label)
        self.function = function
        if not (isinstance(function.name, str) and function.name.strip()):
            raise InputError("the name of a ConvexFunction must be some text")
        self.start, self.lower, self.upper = _vectors(function)
        self.oracle(self.first_point())

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.label, pack(self.function, self.function.name))

    @property
    def size(self) -> int:
        return len(self.start)

    def box(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper

    def first_point(self) -> Floats:
        return np.clip(self.start, self.lower, self.upper)

    def oracle(self, point: Floats) -> Cut:
        name = self.function.name
        try:
            reply = self.function.oracle(point.copy())
        except Exception as error:
            raise InputError(f"the oracle of {name} raised {describe_failure(error)}") from error
        try:
            value, slope = reply
            cut = Cut(np.asarray(value, float).item(), np.array(slope, float, ndmin=1), np.empty(0))
        except (TypeError, ValueError):
            raise InputError(f"the oracle of {name} must return (value, subgradient)") from None
        if cut.slope.shape != point.shape:
            raise InputError(
                f"the oracle of {name} gave a subgradient of shape {cut.slope.shape}"
                f" for {self.size} variables"
            )
        if not (np.abs(np.append(cut.slope, cut.value)) < _LARGEST).all():
            raise InputError(
                f"the oracle of {name} gave NaN or a number past {_LARGEST:g} at"
                f" {np.array2string(point, threshold=8)}. Keep it in range with lower and upper"
            )
        return cut

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> Verdict:
        """The oracle is asked only about points of its box."""
        value = self.oracle(np.clip(answer, self.lower, self.upper)).value
        return Verdict.of(value, bound_breaches(answer, self.lower, self.upper), tolerance)

    def describe(self, answer: Floats) -> dict[str, Any]:
        return {"x": answer.tolist()}

    def tabulate(self, answer: Floats) -> dict[str, list[Any]]:
        return tabulate_vector(answer)

    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        return read_vector(source, self.size, table_options)

    def to_record(self) -> dict[str, Any]:
        name, vectors = self.function.name, (self.start, self.lower, self.upper)
        listed = [[x if math.isfinite(x) else None for x in vector.tolist()] for vector in vectors]
        return {"name": name, "source": refer_to(self.function, name), "vectors": listed}


def _unpacked(label: Label, packed: bytes) -> ConvexProblem:
    return ConvexProblem(label, unpack(packed))


def _vectors(function: ConvexFunction) -> tuple[Floats, Floats, Floats]:
    try:
        start = np.array(function.start, float, ndmin=1)
        lower, upper = (np.full(start.shape, x, float) for x in (function.lower, function.upper))
    except (TypeError, ValueError):
        raise InputError(
            f"{function.name}: start must be a vector of numbers, and each of lower and upper a"
            " number or a vector of that length"
        ) from None
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise InputError(f"{function.name}: start must be a vector of finite numbers")
    if not ((lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
        raise InputError(f"{function.name}: no number lies between lower and upper")
    return start, lower, upper
