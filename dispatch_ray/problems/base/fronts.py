"""Problems with several objectives. An answer is a front, with one row for each point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_ray.analysis.indicators import best_compromise, hypervolume, igd, non_dominated
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE, CheckResult, ConstraintViolation
from dispatch_ray.core.problem import AnswerEntry, CaseMetadata, Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dispatch_ray.analysis.legends import Styles


class FrontProblem(Problem, ABC):
    """A front is feasible if all of its points are, and its objective is their hypervolume.

    `senses` has 1 for each objective that is minimised, and −1 for each that is maximised.
    Objectives and `reference_point` are in the user's own signs; only kernels see them negated.
    """

    objective_name = "hypervolume"
    sense = -1.0
    solution_key = "x"
    variable_letter = "x"

    def __init__(
        self, metadata: CaseMetadata, names: Sequence[str], senses: Floats, reference_point: Floats
    ) -> None:
        super().__init__(metadata)
        self.objective_names, self.senses, self.reference_point = names, senses, reference_point
        self.objective_count = len(names)

    @abstractmethod
    def check_points(self, xs: Floats) -> tuple[Floats, list[list[ConstraintViolation]]]:
        """Return each row's objectives and all its violations, however small, without kernels."""

    def objectives_at(self, xs: Floats) -> Floats:
        """Return the objectives of `check_points`. A family may override this to be faster."""
        return self.check_points(xs)[0]

    def evaluate_points(self, xs: Floats) -> Floats:
        return self.objectives_at(xs)

    def point_violations(self, xs: Floats) -> Floats:
        return _largest_violations(self.check_points(xs)[1])

    def true_front(self) -> Floats | None:
        """Return a sample of the true front, if it is known. Only reports use it."""
        return None

    @property
    def objective_senses(self) -> Sequence[float]:
        return list(self.senses)

    @property
    def axis_labels(self) -> Sequence[str]:
        return self.objective_names

    @property
    def default_algorithm(self) -> str:
        return "nsga2"

    @property
    def default_evaluations(self) -> int:
        return (self.objective_count - 1) * min(max(25_000, 500 * self.size), 500_000)

    @property
    def default_migrate_every(self) -> int:
        return 20

    def hypervolume(self, minimised: Floats) -> float:
        """Return the hypervolume of points whose objectives are all minimised, as in kernels."""
        return hypervolume(minimised, self.senses * self.reference_point)

    def feasible_front(self, answer: Floats) -> Floats:
        if not len(answer):  # A user's function may fail on a matrix with no rows.
            return np.empty((0, self.objective_count))
        objectives, violations = self.check_points(answer)
        return objectives[_largest_violations(violations) <= TOLERANCE]

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> CheckResult:
        objectives, violations = self.check_points(answer)
        minimised = self.senses * objectives[_largest_violations(violations) <= tolerance]
        details: dict[str, float] = {
            "points": len(answer),
            "dominated_points": len(minimised) - len(non_dominated(minimised)),
        }
        if (true_front := self.true_front()) is not None:
            details["igd"] = igd(minimised, self.senses * true_front)
        numbered = [
            replace(violation, message=f"point {number}: {violation.message}")
            for number, of_point in enumerate(violations, 1)
            for violation in of_point
        ]
        return CheckResult.of(self.hypervolume(minimised), numbered, tolerance, **details)

    def combine(self, answers: Sequence[Floats]) -> Floats:
        """Keep the feasible non-dominated points or, if there are none, the least infeasible."""
        xs = np.concatenate(answers)
        objectives, violations = self.check_points(xs)
        largest = _largest_violations(violations)
        feasible = largest <= TOLERANCE
        if not feasible.any():
            return xs[[largest.argmin()]]
        return xs[feasible][non_dominated(self.senses * objectives[feasible])]

    def extra_result_keys(self, answer: Floats, check_result: CheckResult) -> dict[str, Any]:
        front = self.objectives_at(answer)
        compromise = None
        if check_result.feasible and len(front):
            index, membership = best_compromise(self.senses * front)
            compromise = {
                "index": index,
                "objectives": front[index].tolist(),
                "membership": membership,
                self.solution_key: answer[index].tolist(),
            }
        return {
            "front": front.tolist(),
            "best_compromise": compromise,
            "hypervolume": check_result.objective,
            "objectives": list(self.objective_names),
            "reference_point": self.reference_point.tolist(),
        }

    def describe(self, answer: Floats) -> dict[str, Any]:
        return {self.solution_key: answer.tolist(), "front": self.objectives_at(answer).tolist()}

    def tabulate(self, answer: Floats) -> dict[str, list[Any]]:
        columns = np.column_stack((self.objectives_at(answer), answer)).T.tolist()
        return dict(zip((*self.objective_names, *self._variable_names), columns, strict=True))

    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        """Read a row for each point. Its objectives may be absent, as they are computed again."""
        from dispatch_ray import tables

        names, options = self._variable_names, tables.TableOptions(**table_options)
        if isinstance(source, Mapping) and self.solution_key in source:
            source = source[self.solution_key]
            source = [] if isinstance(source, str) else source  # Text would be read as a path.
        rows = source.tolist() if isinstance(source, np.ndarray) else source
        if isinstance(rows, list | tuple) and not any(isinstance(row, Mapping) for row in rows):
            if not rows or not all(_has_length(row, self.size) for row in rows):
                raise InputError(f"the front should have a list of {self.size} numbers a point")
            source = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
            options = replace(options, columns=None)
        columns = (
            tables.Column("point", "id no index solution", kind="text"),
            *(tables.Column(name, kind="text") for name in self.objective_names),
            *(tables.Column(name, required=True) for name in names),
        )
        example = ",".join(names if self.size < 4 else (*names[:2], "...", names[-1]))
        table = tables.read_table(source, tables.Schema("the front", columns, example), options)
        if unknown := table.unknown_numbers():
            title = tables.quote(table.title(unknown[0]))
            raise table.error(f"the column {title} is not one of {example}")
        return np.column_stack([table.numbers(name) for name in names])

    def answer_entries(self, answer: Floats) -> list[AnswerEntry]:
        """Return the variables and the objectives of the front's best compromise."""
        front = self.objectives_at(answer)
        index, _ = best_compromise(self.senses * front)
        objectives = zip(self.axis_labels, front[index].tolist(), strict=True)
        totals = [AnswerEntry(name, value, is_total=True) for name, value in objectives]
        return self.point_entries(answer[index]) + totals

    def point_entries(self, x: Floats) -> list[AnswerEntry]:
        return list(map(AnswerEntry, self._variable_names, x.tolist())) if x.size <= 60 else []

    def plot(self, answer: Floats) -> dict[str, "Figure"]:
        return {"front": self.plot_fronts({"found": self.feasible_front(answer)})}

    def plot_fronts(self, fronts: Mapping[str, Floats], styles: "Styles | None" = None) -> "Figure":
        from dispatch_ray.analysis.front_plot import plot_fronts

        return plot_fronts(
            self.metadata, self.axis_labels, self.senses, fronts, self.true_front(), styles
        )

    @property
    def _variable_names(self) -> list[str]:
        return [f"{self.variable_letter}{number}" for number in range(1, self.size + 1)]


def _largest_violations(violations: list[list[ConstraintViolation]]) -> Floats:
    sizes = [
        np.max([violation.size for violation in of_point], initial=0.0) for of_point in violations
    ]
    return np.nan_to_num(sizes, nan=math.inf, posinf=math.inf)


def _has_length(row: Any, length: int) -> bool:
    if isinstance(row, np.ndarray):
        return row.ndim > 0 and len(row) == length
    return isinstance(row, list | tuple) and len(row) == length
