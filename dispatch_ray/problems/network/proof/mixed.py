"""The mixed-integer relaxation: broken lines below the costs, and on both sides of the losses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.problems.highs import Programme, Solution
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network
from dispatch_ray.problems.network.proof.arcs import Arcs

_APART_MW = 1e-5
_WRONG_LOSS_MW = 1e-10
_Sum = tuple[float, Floats, Integers]  # a constant, and coefficients of variables


class LossKnots:
    """The flows at which each lossy line's parabola has a tangent below it, or a chord above.

    Chords matter only where wasting power pays, so a line gets them once it is caught doing so.
    """

    def __init__(self, network: Network, reach: Floats) -> None:
        self.factor, self.reach = network.loss_factor, reach
        self.lossy = np.flatnonzero(self.factor).tolist()
        self.tangents: dict[int, list[float]] = {line: [] for line in self.lossy}
        self.chords = {line: [-reach[line], reach[line]] for line in self.lossy}

    def touch(self, flows: Floats, gap_mw: float) -> int:
        """Add tangents where the present ones are more than a gap below. Return how many."""
        added = 0
        for line, knots in self.tangents.items():
            distance = min((abs(flows[line] - knot) for knot in knots), default=np.inf)
            if abs(self.factor[line]) * distance**2 > gap_mw and distance > _APART_MW:
                knots.append(float(flows[line]))
                added += 1
        return added

    def pin(self, flows: Floats, losses: Floats) -> int:
        """Split the chords of the lines that lose too much. Return how many."""
        wasteful = (losses - self.factor * flows**2) * np.sign(self.factor) > _WRONG_LOSS_MW
        added = 0
        for line in np.flatnonzero(wasteful).tolist():
            if min(abs(flows[line] - knot) for knot in self.chords[line]) > _APART_MW:
                self.chords[line] = sorted([*self.chords[line], flows[line]])
                added += 1
        return added


@dataclass(frozen=True, eq=False)
class Point:
    dispatch: Floats
    flows: Floats
    losses: Floats


class MixedRelaxation:
    def __init__(self, network: Network, matrices: Matrices, arcs: Arcs, knots: LossKnots) -> None:
        model = self.model = Programme(mip_abs_gap=0.0, mip_feasibility_tolerance=1e-9)
        buses, lines = len(network.buses), len(network.lines)
        self.outputs = model.variables(arcs.first.size, -np.inf)
        self.flows = model.variables(lines, -knots.reach, knots.reach)
        free = np.where(network.loss_factor != 0, np.inf, 0.0)
        self.losses = model.variables(lines, -free, free)
        free = np.where(np.arange(buses) == network.reference, 0.0, np.inf)
        angles = model.variables(buses, -free, free)

        supply = sparse.hstack([matrices.placing, -matrices.incidence.T, -matrices.halves])
        self._equate(supply, np.r_[self.outputs, self.flows, self.losses], network.load_mw)
        scaled = matrices.flows / np.median(abs(network.susceptance))
        self._equate(
            sparse.hstack([sparse.eye_array(lines), -scaled]),
            np.r_[self.flows, angles],
            network.offset_mw,
        )

        fixed = 0.0
        for output, corners in zip(self.outputs, arcs.broken_lines(), strict=True):
            constant, rises, variables = self._follow(output, *corners)
            model.set_costs(variables, rises)
            fixed += constant
        model.set_constant(fixed)
        self._enclose_losses(knots)

    def solve(self, seconds: float, gap: float) -> tuple[Solution, Point | None]:
        solution = self.model.solve(seconds, gap=gap)
        if not solution.found:
            return solution, None
        return solution, Point(
            *(solution.values[each] for each in (self.outputs, self.flows, self.losses))
        )

    def _equate(self, matrix: sparse.sparray, variables: Integers, side: Floats) -> None:
        entries = sparse.coo_array(matrix)
        self.model.sparse_rows(
            side.size, entries.row, variables[entries.col], entries.data, side, side
        )

    def _enclose_losses(self, knots: LossKnots) -> None:
        line = np.array([line for line, own in knots.tangents.items() for _ in own], int)
        at = np.array([knot for own in knots.tangents.values() for knot in own])
        size, sign = abs(knots.factor), np.sign(knots.factor)
        terms = [(sign[line], self.losses[line]), (-2 * size[line] * at, self.flows[line])]
        self.model.rows(terms, lower=-size[line] * at**2)
        for own, chords in knots.chords.items():
            flows, loss = np.array(chords), self.losses[own : own + 1]
            if flows.size == 2:
                most = knots.factor[own] * flows[0] ** 2
                self.model.set_bounds(loss, min(most, 0), max(most, 0))
            else:
                steps = np.ones(flows.size - 1, bool)
                start, rises, variables = self._follow(
                    self.flows[own], flows, -size[own] * flows**2, steps
                )
                self.model.sums([(sign[own], loss), (rises, variables)], upper=-start)

    def _follow(self, variable: int, x: Floats, y: Floats, on_line: NDArray[np.bool_]) -> _Sum:
        """Tie a variable to a broken line, and return its height, which must be minimised.

        The line is cut into convex runs. A switch opens each run, once the last one is full, and
        pays for the leap to it over any steps that are not on the line.
        """
        run, rise = np.diff(x), np.diff(y)
        steps = np.flatnonzero(on_line & (run > 0) | (on_line & np.r_[~on_line[1:], True]))
        width, climb = run[steps], rise[steps]
        slope = climb / np.where(width > 0, width, np.inf)
        leap_x, leap_y = (z[steps[1:]] - z[steps[:-1] + 1] for z in (x, y))
        bends_down = np.diff(slope) < -1e-9 * abs(slope[1:])
        opens = (leap_x > 0) | (abs(leap_y) > 1e-12 * abs(y).max()) | bends_down

        fills = self.model.variables(steps.size, 0.0, width)
        switches = self.model.variables(int(opens.sum()), upper=1.0, integer=True)
        if switches.size:
            own = np.r_[0, np.cumsum(opens)]
            later, earlier = own > 0, own < switches.size
            self.model.rows([(1, fills[later]), (-width[later], switches[own[later] - 1])], upper=0)
            self.model.rows(
                [(1, fills[earlier]), (-width[earlier], switches[own[earlier]])], lower=0
            )
            self.model.rows([(1, switches[:-1]), (-1, switches[1:])], lower=0)
        self.model.sums(
            [(1, [variable]), (-1, fills), (-leap_x[opens], switches)], x[steps[0]], x[steps[0]]
        )
        return float(y[steps[0]]), np.r_[slope, leap_y[opens]], np.r_[fills, switches]
