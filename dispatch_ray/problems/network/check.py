"""Judges a dispatch on a network. It solves the flow itself, and shares no code with a kernel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import Breach, Verdict
from dispatch_ray.problems.dispatch.check import Checker
from dispatch_ray.problems.network.model import Network

_MOST_PASSES = 2000
_DIVERGED_MW = 1e12


@dataclass(frozen=True, eq=False)
class Flow:
    """Each line's flow, at its middle, and its loss. If it diverged, these are without losses."""

    flow_mw: Floats
    loss_mw: Floats
    converged: bool


class NetworkChecker:
    def __init__(self, units: Checker, network: Network) -> None:
        self.units, self.network = units, network
        self.others = np.delete(np.arange(len(network.buses)), network.reference)
        start, end, b = network.start, network.end, 1 / (network.x * network.tap)
        places = np.r_[start, end, start, end], np.r_[start, end, end, start]
        matrix = sparse.csc_array((np.r_[b, b, -b, -b], places), (len(network.buses),) * 2)
        self.factors = splu(matrix[self.others][:, self.others].tocsc())

    def solve(self, dispatch: Floats) -> Flow:
        """Iterate the losses to their fixed point. The reference bus takes any mismatch."""
        net, count = self.network, len(self.network.buses)
        b, g = 1 / (net.x * net.tap), net.r / (net.r**2 + net.x**2)
        shift, angles = np.radians(net.shift_degrees), np.zeros(count)
        injection = (np.bincount(net.unit_bus, dispatch, count) - net.load_mw) / net.base_mva

        def differences(loss: Floats) -> Floats:
            at_start = np.bincount(net.start, b * shift - loss / 2, count)
            at_end = np.bincount(net.end, -b * shift - loss / 2, count)
            angles[self.others] = self.factors.solve((injection + at_start + at_end)[self.others])
            return np.asarray(angles[net.start] - angles[net.end] - shift)

        loss, last_change = np.zeros(b.size), math.inf
        for _ in range(_MOST_PASSES):
            delta = differences(loss)
            change = net.base_mva * float(abs(g * delta**2 - loss).sum())
            loss = g * delta**2
            # Past a small change, one that no longer shrinks is rounding.
            if change <= 1e-11 or last_change <= change <= 1e-7:
                return Flow(net.base_mva * b * delta, net.base_mva * loss, True)
            if not change < _DIVERGED_MW:
                break
            last_change = change
        return Flow(net.base_mva * b * differences(np.zeros(b.size)), np.zeros(b.size), False)

    def judge(self, dispatch: Floats, tolerance: float) -> Verdict:
        flow, load = self.solve(dispatch), math.fsum(self.network.load_mw)
        cost, generation = math.fsum(self.units.unit_costs(dispatch)), math.fsum(dispatch)
        of_units = self.units.unit_breaches(dispatch)
        if not flow.converged:
            message = "the power flow diverges: the lines cannot carry this dispatch and its losses"
            found = [Breach("flow", math.inf, message), *of_units]
            return Verdict.of(cost, found, tolerance, generation_mw=generation)

        loss = math.fsum(flow.loss_mw)
        surplus = generation - loss - load
        message = (
            f"generation is {abs(surplus):.6g} MW {'over' if surplus > 0 else 'short of'} "
            f"the load of {load:.10g} MW plus {loss:.6g} MW of losses"
        )
        found = [Breach("balance", abs(surplus), message), *of_units, *self._overloads(flow)]
        return Verdict.of(
            cost, found, tolerance, generation_mw=generation, loss_mw=loss, surplus_mw=surplus
        )

    def _overloads(self, flow: Flow) -> list[Breach]:
        """Return the overloaded lines, the worst first."""
        carried, limit = abs(flow.flow_mw), self.network.limit_mw
        excess = carried - limit
        return [
            Breach(
                "line",
                float(excess[line]),
                f"{self.network.title(line)} carries {carried[line]:.10g} MW, "
                f"{excess[line]:.6g} MW over its limit of {limit[line]:.10g}",
            )
            for line in np.argsort(-excess, kind="stable")[: (excess > 0).sum()]
        ]
