"""The economic dispatch problem."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_kernels.dispatch.cost import cost_rows
from dispatch_kernels.dispatch.data import CostSegments, DispatchData, Genome, SingularPoints
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE, CheckResult, Proof, ProofBudget
from dispatch_ray.core.problem import AnswerEntry, CaseMetadata, CaseTables, Problem
from dispatch_ray.problems.base.repair import repair_with_kernel
from dispatch_ray.problems.dispatch.arrays import build_kernel_data, list_singular_points
from dispatch_ray.problems.dispatch.check import Checker
from dispatch_ray.problems.dispatch.genome import build_genome
from dispatch_ray.problems.dispatch.model import System
from dispatch_ray.problems.dispatch.record import system_to_record
from dispatch_ray.problems.dispatch.segments import split_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dispatch_ray.problems.dispatch.emission_source import EmissionSource

_LAST_PRINTED_DIGIT_MW = 1e-4


class DispatchProblem(Problem):
    """Minimise the fuel cost. An answer is each unit's output in MW, in the order of the input."""

    family = "dispatch"
    objective_name = "cost"
    objective_unit = "$/h"
    separable = True

    def __init__(
        self,
        metadata: CaseMetadata,
        system: System,
        emission: "EmissionSource | None" = None,
    ) -> None:
        super().__init__(metadata)
        self.system, self._emission = system, emission

    def __reduce__(self) -> tuple[Any, ...]:
        # Arrays that are sent through Ray arrive read-only, so each worker builds its own.
        return type(self), (self.metadata, self.system)

    @property
    def size(self) -> int:
        return len(self.system.units)

    @property
    def default_algorithm(self) -> str:
        return "singular-ga"

    @property
    def default_evaluations(self) -> int:
        work = self.size * (1 if self.system.losses is None else 1 + self.size // 10)
        return max(min(25_000 * self.size, 500_000, 10**9 // work), 10_000)

    @cached_property
    def segments(self) -> CostSegments:
        return split_units(self.system.units)

    @cached_property
    def singular_points(self) -> SingularPoints:
        return list_singular_points(self.segments)

    @cached_property
    def genome(self) -> Genome:
        return build_genome(self._arrays, self.segments)

    @cached_property
    def checker(self) -> Checker:
        return Checker(self.system)

    @cached_property
    def _arrays(self) -> DispatchData:
        return build_kernel_data(self.system)

    def settings(self) -> dict[str, Any]:
        return {"units": self.size, "demand_mw": self.system.demand_mw}

    def kernel_data(self) -> DispatchData:
        return self._arrays._replace(work=np.empty_like(self._arrays.work))

    def evaluate_points(self, xs: Floats) -> Floats:
        costs = np.empty(len(xs))
        cost_rows(self.kernel_data(), xs, costs)
        return costs

    def repair_points(self, xs: Floats) -> None:
        repair_with_kernel(self, xs)

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> CheckResult:
        return self.checker.check(answer, tolerance)

    def prove(self, proof_budget: ProofBudget) -> Proof:
        from dispatch_ray.problems.dispatch.proof import prove_system

        return prove_system(self.system, proof_budget)

    def multiobjective_form(self) -> Problem | None:
        return self._emission.problem(self.metadata, self.system) if self._emission else None

    def rate_bounds(self) -> Mapping[str, float]:
        from dispatch_ray.problems.dispatch.rate_bounds import dispatch_rate_bounds

        return dispatch_rate_bounds(self.system)

    def describe(self, answer: Floats) -> dict[str, Any]:
        return {"dispatch_mw": answer.tolist(), "units": [unit.name for unit in self.system.units]}

    def tabulate(self, answer: Floats) -> dict[str, list[Any]]:
        return {"unit": [unit.name for unit in self.system.units], "p": answer.tolist()}

    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        from dispatch_ray.problems.dispatch.reading.answer import read_dispatch
        from dispatch_ray.tables import TableOptions

        if isinstance(source, Mapping) and "dispatch_mw" in source:
            outputs = source["dispatch_mw"]
            source = {"unit": source["units"], "p": outputs} if "units" in source else outputs
        return read_dispatch(source, self.system.units, TableOptions(**table_options))

    def answer_entries(self, answer: Floats) -> list[AnswerEntry]:
        points, first = self.singular_points
        entries = []
        for index, (unit, output) in enumerate(
            zip(self.system.units, answer.tolist(), strict=True)
        ):
            distances = np.abs(points[first[index] : first[index + 1]] - output)
            label = f"P{unit.name}" if unit.name.isdigit() else unit.name
            is_singular = bool((distances <= _LAST_PRINTED_DIGIT_MW).any())
            entries.append(AnswerEntry(f"{label} (MW)", output, is_singular))
        details = self.check(answer).details
        totals = {
            "total (MW)": details["generation_mw"],
            "losses (MW)": details.get("loss_mw", math.nan),
        }
        return entries + [AnswerEntry(name, mw, is_total=True) for name, mw in totals.items()]

    def plot(self, answer: Floats) -> dict[str, "Figure"]:
        from dispatch_ray.problems.dispatch.plots import plot_cost_curves

        costs = self.checker.unit_costs(answer)
        return {"units": plot_cost_curves(self.metadata, self.system, answer, costs)}

    def to_tables(self) -> CaseTables:
        from dispatch_ray.problems.dispatch.tables import system_tables

        emission = self._emission.columns(self.system.units) if self._emission else {}
        return system_tables(self.system, emission)

    def to_record(self) -> dict[str, Any]:
        return system_to_record(self.system)
