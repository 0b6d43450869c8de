"""The equations of a built-in test problem: compiled for the search, and in NumPy for the check."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from dispatch_kernels.calling import BATCH
from dispatch_kernels.compiling import JIT_ENABLED, callback
from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.equations.base import Equations, Part
from dispatch_ray.problems.equations.shape import Shape

Formula = Callable[[Floats], list[Any]]
"""Takes a row for each variable, and returns a row for each value."""


class SuiteEquations(Equations):
    """`family` also names the module of `dispatch_kernels.suites` that has the compiled form."""

    def __init__(
        self,
        family: str,
        name: str,
        shape: Shape,
        formula: Formula,
        front: Callable[[str], Floats] | None = None,
    ) -> None:
        super().__init__(shape)
        self.family, self.name, self._formula, self._front = family, name, formula, front

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.family, self.name, self.shape, self._formula, self._front)

    def values(self, xs: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.column_stack(self._formula(xs.T))

    def parts(self) -> list[Part]:
        suite = import_module(f"dispatch_kernels.suites.{self.family}")
        compiled = callback(suite.batch, BATCH) if JIT_ENABLED else None
        return [Part(self.values, 0, self.shape.width, compiled, suite.NAMES.index(self.name))]

    def true_front(self) -> Floats | None:
        return self._front(self.name) if self._front else None

    def to_record(self) -> dict[str, Any]:
        return {
            "function": self.name,
            "dimension": self.shape.lower.size,
            "equality_tolerance": self.shape.equality_tolerance,
        }
