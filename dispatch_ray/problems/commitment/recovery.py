"""From the averaged commitments of a dual method to a feasible schedule.

Near the dual optimum nearly all of the average is 0 or 1. Those entries are fixed, and a small
mixed-integer programme settles the rest. A thorough recovery then frees one window at a time, of
hours or of units, with all else held. Limits are counts of nodes, so a recovery repeats exactly.
"""

import math
from collections.abc import Iterator

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.commitment.formulation import Formulation
from dispatch_ray.problems.commitment.model import System

_SETTLED = 1e-3
_ANY_GAP, _FIRST_GAP, _ROUGH_GAP, _FINE_GAP = 0.5, 2e-2, 1e-3, 2e-4
_NODES, _NODES_FOR_ANY = 20, 2000
_WINDOW_HOURS, _WINDOW_STRIDE, _WINDOW_UNITS = 12, 8, 100
_DOUBTED_UNIT_HOURS = 500
_MOST_SWEEPS = 3
_MOST_REFINEMENTS = 40


def recover(
    system: System, average: Floats, incumbent: Floats | None, thorough: bool
) -> Floats | None:
    """Return a schedule from the `average` commitment and the best one so far, if there is one."""
    search = _Search(system)
    surely_on, maybe_on = np.array([average > 1 - _SETTLED, average > _SETTLED], np.float64)
    gap = _FINE_GAP if thorough else _FIRST_GAP if incumbent is None else _ROUGH_GAP
    search.try_between(surely_on, maybe_on, gap, _NODES)
    if incumbent is not None and thorough:
        search.try_between(incumbent, incumbent, 0.0, 1)
    for kept in (surely_on, np.zeros(system.shape)):
        if search.best is None and incumbent is None:
            search.try_between(kept, np.ones(system.shape), _ANY_GAP, _NODES_FOR_ANY)
    if search.best is None:
        return None
    if thorough:
        search.sweep(average)
    return dispatch(search.formulation, search.best)


def dispatch(formulation: Formulation, on: Floats) -> Floats | None:
    """Return the cheapest schedule with this commitment. The formulation is left continuous."""
    model, schedule = formulation.model, None
    model.set_integer(formulation.on, False)
    model.set_bounds(formulation.on, on, on)
    model.set_options(primal_feasibility_tolerance=1e-9)
    model.forget()
    for _ in range(_MOST_REFINEMENTS):
        solution = model.solve()
        if not solution.found:
            break
        schedule = formulation.schedule(solution)
        if not formulation.refine(schedule, solution):
            break
    return schedule


class _Search:
    def __init__(self, system: System) -> None:
        self.formulation = Formulation(system)
        self.best: Floats | None = None
        self.cost = math.inf

    def try_between(self, lower: Floats, upper: Floats, gap: float, nodes: int) -> None:
        """Look for a cheaper commitment within these limits."""
        whole = self.formulation
        whole.model.forget()
        whole.model.set_bounds(whole.on, *np.clip([lower, upper], whole.lower, whole.upper))
        if self.best is not None and ((lower <= self.best) & (self.best <= upper)).all():
            whole.model.suggest(whole.on, self.best)
        solution = whole.model.solve(node_limit=nodes, gap=gap)
        if solution.objective < self.cost:
            self.best, self.cost = solution.values[whole.on].round(), solution.objective

    def sweep(self, average: Floats) -> None:
        """Go round the windows until each has been tried in vain since the last gain."""
        assert self.best is not None
        windows, in_vain = [*_hour_windows(*average.shape), _doubted_units(self.best, average)], 0
        for free in windows * _MOST_SWEEPS:
            before = self.cost
            self.try_between(self.best * (1 - free), np.maximum(self.best, free), _FINE_GAP, 1)
            in_vain = 1 if before - self.cost > _FINE_GAP * abs(before) else in_vain + 1
            if in_vain == len(windows):
                return


def _doubted_units(on: Floats, average: Floats) -> Floats:
    """Free the units that differ most from the average, for choices that outlast a window."""
    count = max(_DOUBTED_UNIT_HOURS // on.shape[1], 2)
    free = np.zeros(on.shape)
    free[np.argsort(-np.abs(on - average).sum(axis=1), kind="stable")[:count]] = 1
    return free


def _hour_windows(units: int, hours: int) -> Iterator[Floats]:
    groups = math.ceil(units / _WINDOW_UNITS)
    for first in range(0, max(hours - _WINDOW_HOURS, 0) + _WINDOW_STRIDE, _WINDOW_STRIDE):
        for group in range(groups):
            free = np.zeros((units, hours))
            free[group::groups, first : first + _WINDOW_HOURS] = 1
            yield free
