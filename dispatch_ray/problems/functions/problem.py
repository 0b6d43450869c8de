"""The test functions as the verbs see them, with their check in plain NumPy."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dispatch_kernels import functions
from dispatch_kernels.records.functions import FunctionData
from dispatch_ray.analysis.rate_bounds import cone_bounds, flat_minimum_bound
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE, Effort, Proof, Verdict
from dispatch_ray.core.problem import Label, Problem
from dispatch_ray.problems.vectors import bound_breaches, read_vector, tabulate_vector


def _ackley(x: Floats) -> Any:
    # The usual formula, rearranged so that it keeps its digits near zero.
    bowl = -20 * np.expm1(-0.2 * np.sqrt(np.mean(x**2)))
    return bowl - np.e * np.expm1(-2 * np.mean(np.sin(np.pi * x) ** 2))


class _Function(NamedTuple):
    code: int
    reach: float
    value: Callable[[Floats], Any]


_FUNCTIONS = {
    "ackley": _Function(functions.ACKLEY, 32.0, _ackley),
    "alpine": _Function(functions.ALPINE, 10.0, lambda x: np.abs(x * np.sin(x) + 0.1 * x).sum()),
    "quartic": _Function(functions.QUARTIC, 10.0, lambda x: (x**4).sum()),
}

# Borges (2024, section 5.4) derives the constants for these dimensions alone.
_RATE_BOUNDS: dict[tuple[str, int], Callable[[], dict[str, float]]] = {
    ("ackley", 2): lambda: cone_bounds(2, 2.828387, 19.907896),
    ("alpine", 10): lambda: cone_bounds(10, 0.09, 111.0),
    ("quartic", 2): lambda: {"distance": flat_minimum_bound(2, 0.5, 1.0, order=4)},
}


class FunctionProblem(Problem):
    family = "functions"

    def __init__(self, label: Label, function: str, dimension: int) -> None:
        super().__init__(label)
        self.function, self.dimension = function, dimension

    @property
    def size(self) -> int:
        return self.dimension

    @property
    def default_algorithm(self) -> str:
        return "cjade"

    @property
    def default_evaluations(self) -> int:
        return max(min(20_000 * self.size, 10**9 // self.size), 10_000)

    def kernel_data(self) -> FunctionData:
        code, reach, _ = _FUNCTIONS[self.function]
        return FunctionData(np.full(self.size, -reach), np.full(self.size, reach), code)

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> Verdict:
        _, reach, value = _FUNCTIONS[self.function]
        found = bound_breaches(answer, np.full(self.size, -reach), np.full(self.size, reach))
        return Verdict.of(float(value(answer)), found, tolerance)

    def prove(self, effort: Effort) -> Proof:
        """Each function is a sum of terms that are never negative, and zero at the origin."""
        return Proof(bound=0.0, answer=np.zeros(self.size))

    def rate_bounds(self) -> Mapping[str, float]:
        return _RATE_BOUNDS.get((self.function, self.dimension), dict)()

    def describe(self, answer: Floats) -> dict[str, Any]:
        return {"x": answer.tolist()}

    def tabulate(self, answer: Floats) -> dict[str, list[Any]]:
        return tabulate_vector(answer)

    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        return read_vector(source, self.size, table_options)

    def to_record(self) -> dict[str, Any]:
        return {"function": self.function, "dimension": self.dimension}
