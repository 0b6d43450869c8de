"""The notes that a reader needs under a table of results."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.core.formats import with_unit
from dispatch_ray.core.problem import Problem
from dispatch_ray.studies.display.document import Cell

STAND_IN_MARK = "*"
_MAX_NAMES = 6

Record = Mapping[str, Any]
"""A study's result, or one of its rows or cases."""


def describe_objective(problem: Problem) -> dict[str, str]:
    """Return what the tables need to know of a case's objective, as keys of its record."""
    return {
        "objective_name": problem.objective_name,
        "objective_unit": problem.objective_unit,
        "direction": "minimize" if problem.sense > 0 else "maximize",
    }


def objective_title(case: Record) -> str:
    return with_unit(case.get("objective_name", "objective"), case.get("objective_unit", ""))


def case_cell(case: Record) -> Cell:
    return Cell(case["case"], mark=STAND_IN_MARK if case["stand_in"] else "")


def caveats(cases: Sequence[Record]) -> list[str]:
    """Name the stand-in data, and the parts of the cases that are not modelled."""
    stand_in = _names_by((case["stand_in"], case["case"]) for case in cases)
    ignored = _names_by((", ".join(case.get("ignored") or ()), case["case"]) for case in cases)
    return [
        *(f"{STAND_IN_MARK} Stand-in data in {names}: {why}." for why, names in stand_in.items()),
        *(f"{names}: the results are for the case without {p}." for p, names in ignored.items()),
    ]


def _names_by(pairs: Iterable[tuple[str | None, str]]) -> dict[str, str]:
    grouped: dict[str, list[str]] = {}
    for reason, name in pairs:
        if reason:
            grouped.setdefault(reason, []).append(name)
    return {reason: _listed(names) for reason, names in grouped.items()}


def _listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _MAX_NAMES:,} more" if len(names) > _MAX_NAMES else ""
    return ", ".join(names[:_MAX_NAMES]) + rest


def baseline_of(case: Record) -> Baseline:
    return Baseline(case["optimum"], case["optimum_source"])


def success_rule(result: Record) -> str:
    """Say where a successful run ends. f* is called the optimum only where it is proven."""
    names = (baseline_of(case).name for case in result["cases"] if case["optimum"] is not None)
    goal = " or ".join(sorted(set(names), reverse=True)) or "the optimum, where it is known"
    return f"within {result['success']:g} of {goal}"


def summary_notes(result: Record) -> list[str]:
    """Return what a reader must know to read the summary table correctly."""
    rows, cases = result["rows"], result["cases"]
    notes = caveats(cases) + outside_notes(result)
    unproven = [
        case["case"]
        for case in cases
        if case["optimum"] is not None and not baseline_of(case).is_proven
    ]
    if unproven:
        where = "" if len(unproven) == len(cases) else f" on {_listed(unproven)}"
        notes.append(
            f"Success{where} is measured from the best known value, as no proof closed the gap."
        )
    if any(row.get("infeasible_violation") is not None for row in rows):
        notes.append(
            "Infeasible mean and violation: the infeasible runs' mean objective and mean worst"
            " violation."
        )
    if any(row.get("dual_bound") is not None for row in rows):
        notes.append("Dual bound: the mean of the bounds that the algorithm's own runs proved.")
    return notes


def outside_notes(result: Record) -> list[str]:
    if not result.get("outside"):
        return []
    return [
        "(outside): the answers of another program. Their objectives are from the independent"
        f" check, with a tolerance of {result['tolerance']:g}. Their times and evaluations are as"
        " stated, and are not checked."
    ]
