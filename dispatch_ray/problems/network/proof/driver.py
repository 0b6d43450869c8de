"""Bounds with the convex relaxation, then refines a mixed-integer one while time remains."""

import math
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import Effort, Proof, closed_gap
from dispatch_ray.problems.network.proof.arcs import Arcs
from dispatch_ray.problems.network.proof.conic import relax
from dispatch_ray.problems.network.proof.lagrangian import flow_reach, tidied, value

if TYPE_CHECKING:
    from dispatch_ray.problems.network.problem import NetworkProblem

_PARTS_OF_A_CONVEX_ARC = 8
_PARTS_OF_A_PARABOLA = 4
# Each round asks HiGHS for this share of the gap that is left.
_SHARE_OF_GAP = 0.1
_FIRST_GAP, _LAST_GAP = 1e-3, 1e-11
_NEARLY = 0.01  # of a gap that counts as closed
# The first tangents, as distances from the relaxed flows in shares of a typical unit's range.
_FIRST_TANGENTS = (0.0, -0.1, 0.1, -0.3, 0.3)


def prove_network(problem: "NetworkProblem", effort: Effort) -> Proof:
    if not effort.quick:
        problem.terrain.warm_up()
    started = perf_counter()
    proof = _Proof(problem, started + effort.seconds, effort.megabytes)
    stopped_by = proof.run(effort.quick)
    bound = min(proof.bound, proof.objective)
    return Proof(bound, proof.answer, proof.nodes, perf_counter() - started, stopped_by)


class _Proof:
    """`answer` is the cheapest feasible point so far or, with none, the least violating."""

    def __init__(self, problem: "NetworkProblem", deadline: float, megabytes: float) -> None:
        self.problem, self.deadline, self.megabytes = problem, deadline, megabytes
        self.arcs = Arcs.of(problem.stretches)
        self.reach = flow_reach(problem.network, math.fsum(self.arcs.high[self.arcs.first - 1]))
        self.answer: Floats | None = None
        self.bound, self.objective, self.violation = -math.inf, math.inf, math.inf
        self.nodes = 1

    @property
    def gap(self) -> float:
        return math.inf if self.objective == math.inf else self.objective - self.bound

    @property
    def is_closed(self) -> bool:
        return self.bound == math.inf or self.gap <= closed_gap(self.bound)

    def run(self, quick: bool) -> str | None:
        """Return the limit that stopped it, if any did."""
        network, matrices, arcs = self.problem.network, self.problem.matrices, self.arcs
        bent = arcs.curves["convex"] & (arcs.curves["e"] > 0)
        fine = arcs.divided(np.where(bent, _PARTS_OF_A_CONVEX_ARC, 1))
        relaxed = relax(network, matrices, fine, self.deadline - perf_counter())
        raw, tidy = (
            value(network, matrices, self.reach, prices)
            for prices in (relaxed.prices, tidied(network, matrices, relaxed.prices, relaxed.flows))
        )
        self.valuation = tidy if tidy.bound(fine) > raw.bound(fine) else raw
        self.bound = math.inf if raw.proves_infeasible(arcs) else self.valuation.bound(fine)
        if not quick:
            self._descend(relaxed.dispatch)
        elif self.bound < math.inf:
            self._offer(relaxed.dispatch)
        if self.is_closed:
            return None
        return "effort" if quick else self._refine(relaxed.flows)

    def _descend(self, start: Floats) -> None:
        enough = -math.inf
        if math.isfinite(self.bound):
            enough = self.bound + _NEARLY * closed_gap(self.bound)
        self._offer(self.problem.terrain.descend(start, enough, self.deadline))

    def _offer(self, dispatch: Floats) -> None:
        verdict = self.problem.check(dispatch)
        standing = (verdict.objective, 0.0) if verdict.feasible else (math.inf, verdict.violation)
        if standing < (self.objective, self.violation):
            self.answer, (self.objective, self.violation) = dispatch, standing

    def _refine(self, flows: Floats) -> str | None:
        """Solve the mixed-integer relaxation, make it exact where it was wrong, and repeat."""
        from dispatch_ray.problems.network.proof import mixed

        problem, network = self.problem, self.problem.network
        arcs = self.arcs.divided(np.where(self.arcs.is_parabola, _PARTS_OF_A_PARABOLA, 1))
        knots, asked = mixed.LossKnots(network, self.reach), self._next_gap(_FIRST_GAP)
        span = float(np.mean(arcs.high[arcs.first - 1] - arcs.low[arcs.first]))
        for share in _FIRST_TANGENTS:
            knots.touch(flows + share * span, self._loss_error(asked))
        while perf_counter() < self.deadline:
            if not (nodes := mixed.nodes_within(self.megabytes, network, arcs, knots)):
                return "memory"
            if self.answer is not None and self.objective < math.inf:
                allowance = self.objective - self.valuation.bound(arcs) + closed_gap(self.objective)
                arcs = arcs.trimmed(self.valuation.unit_prices, allowance).cut_at(self.answer)
                flows = problem.network_checker.solve(self.answer).flow_mw
                knots.touch(flows, self._loss_error(asked))
                knots.pin(flows, knots.wasteful)

            costs = arcs.broken_lines(_SHARE_OF_GAP * asked * self._scale)
            relaxation = mixed.MixedRelaxation(network, problem.matrices, costs, knots)
            solution, point = relaxation.solve(self.deadline - perf_counter(), nodes, asked)
            self.nodes += solution.nodes
            if point is not None:
                self._descend(point.dispatch)
            # A relaxation holds the best answer, so a bound past that is the solver's failure.
            if solution.bound > self.objective + closed_gap(self.objective):
                return "precision"
            self.bound = max(self.bound, solution.bound)
            if self.is_closed:
                return None
            if solution.status == "stopped":
                return "memory" if solution.nodes >= nodes else "time"
            if point is None:
                return "precision"

            before, arcs, asked = arcs.unit.size, arcs.cut_at(point.dispatch), self._next_gap(asked)
            added = arcs.unit.size - before + knots.touch(point.flows, self._loss_error(asked))
            if not added + knots.pin(point.flows, knots.catch(point.flows, point.losses)):
                if asked < _LAST_GAP:
                    return "precision"
                asked *= _SHARE_OF_GAP
        return "time"

    @property
    def _scale(self) -> float:
        return max(abs(self.bound), 1.0)

    def _next_gap(self, last: float) -> float:
        return min(last, _SHARE_OF_GAP * self.gap / self._scale)

    def _loss_error(self, gap: float) -> float:
        """Return the error in each line's loss that costs about this relative gap in all."""
        prices = self.valuation.unit_prices, self.arcs.slope(self.arcs.high)
        price = max(float(np.median(abs(each))) for each in prices) or 1.0
        return gap * self._scale / price / self.reach.size
