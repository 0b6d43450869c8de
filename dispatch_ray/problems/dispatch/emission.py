"""Economic emission dispatch, in which each point of the Pareto front is a whole dispatch.

The emission model is that of Basu (2011), which is also the source of the cases eed10 and eed40.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_kernels.dispatch.data import EmissionData
from dispatch_kernels.dispatch.emission import cost_and_emission_rows
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import ConstraintViolation
from dispatch_ray.core.problem import AnswerEntry, CaseMetadata, CaseTables
from dispatch_ray.problems.base.fronts import FrontProblem
from dispatch_ray.problems.dispatch.check import emissions
from dispatch_ray.problems.dispatch.model import System
from dispatch_ray.problems.dispatch.problem import DispatchProblem

if TYPE_CHECKING:
    from dispatch_ray.problems.dispatch.emission_source import EmissionSource


class EmissionProblem(FrontProblem):
    """Minimise both the fuel cost and the emission.

    For each objective, the reference point of the hypervolume is the sum over the units of the
    larger of the values at `pmin` and `pmax`.
    """

    family = "dispatch"
    solution_key = "dispatch_mw"
    variable_letter = "p"

    def __init__(
        self,
        metadata: CaseMetadata,
        system: System,
        curves: Floats,
        source: "EmissionSource | None" = None,
    ) -> None:
        self.dispatch, self.curves = DispatchProblem(metadata, system), curves
        self._source = source
        checker = self.dispatch.checker
        limits = np.array([checker.pmin, checker.pmax])
        at_limits = list(map(checker.unit_costs, limits)), emissions(curves, limits)
        super().__init__(
            metadata, ("cost", "emission"), np.ones(2), np.max(at_limits, axis=1).sum(axis=1)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.metadata, self.dispatch.system, self.curves)

    @property
    def size(self) -> int:
        return self.dispatch.size

    @property
    def default_evaluations(self) -> int:
        return self.dispatch.default_evaluations

    @property
    def axis_labels(self) -> Sequence[str]:
        return f"cost ({self.dispatch.objective_unit})", "emission"

    def settings(self) -> dict[str, Any]:
        return self.dispatch.settings()

    def kernel_data(self) -> EmissionData:
        system = self.dispatch.kernel_data()
        return EmissionData(system.lower, system.upper, system, np.array(self.curves))

    def evaluate_points(self, xs: Floats) -> Floats:
        objectives = np.empty((len(xs), self.objective_count))
        cost_and_emission_rows(self.kernel_data(), xs, objectives)
        return objectives

    def repair_points(self, xs: Floats) -> None:
        self.dispatch.repair_points(xs)

    def check_points(self, xs: Floats) -> tuple[Floats, list[list[ConstraintViolation]]]:
        # With a tolerance of zero, the check lists every violation.
        check_results = [self.dispatch.check(x, 0.0) for x in xs]
        costs = [check_result.objective for check_result in check_results]
        objectives = np.column_stack((costs, emissions(self.curves, xs).sum(axis=1)))
        return objectives, [list(check_result.breaches) for check_result in check_results]

    def describe(self, answer: Floats) -> dict[str, Any]:
        return self.dispatch.describe(answer) | super().describe(answer)

    def point_entries(self, x: Floats) -> list[AnswerEntry]:
        return self.dispatch.answer_entries(x)

    def to_tables(self) -> CaseTables:
        from dispatch_ray.problems.dispatch.tables import emission_form_tables, system_tables

        system = self.dispatch.system
        write = partial(system_tables, system)
        return emission_form_tables(write, system.units, self._source, self.curves)

    def to_record(self) -> dict[str, Any]:
        return self.dispatch.to_record() | {"emission": self.curves.tolist()}
