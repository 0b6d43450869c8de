"""The Lagrangian bound: every unit and every line answers a price alone.

It is valid for any prices of either sign, so it does not rest on the solver that proposed them.
"""

import math
from dataclasses import dataclass

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network
from dispatch_ray.problems.network.proof.arcs import Arcs

_NOT_FULL = 0.999
_TIDYING_PASSES = 20
_DIVERGED = 1e3


@dataclass(frozen=True, eq=False)
class Prices:
    """The price at the reference bus, and what each line is charged for a MW of flow."""

    reference: float
    tolls: Floats


@dataclass(frozen=True, eq=False)
class Valuation:
    """`network_part` is the bound less the units' share, and `scale` the size of its terms."""

    unit_prices: Floats
    network_part: float
    scale: float

    def bound(self, arcs: Arcs) -> float:
        least = np.minimum.reduceat(arcs.least(self.unit_prices), arcs.first)
        return self.network_part + math.fsum(least)

    def proves_infeasible(self, arcs: Arcs) -> bool:
        """Whether the bound grows without end along these prices."""
        price = self.unit_prices[arcs.unit]
        least = np.minimum.reduceat(np.minimum(-price * arcs.low, -price * arcs.high), arcs.first)
        return self.network_part + math.fsum(least) > 1e-11 * (self.scale + math.fsum(abs(least)))


def flow_reach(network: Network, capacity_mw: float) -> Floats:
    """Return a bound on each flow: its limit, or where its loss would eat all spare capacity."""
    factor, limit = network.loss_factor, network.limit_mw
    gains = -math.fsum(factor[factor < 0] * limit[factor < 0] ** 2)
    spare = max(capacity_mw - math.fsum(network.load_mw) + gains, 0.0) + 1.0
    return np.minimum(
        limit, np.where(factor > 0, np.sqrt(spare / np.where(factor > 0, factor, 1)), np.inf)
    )


def tidied(network: Network, matrices: Matrices, prices: Prices, flows: Floats) -> Prices:
    """Make the toll of each line that is not full match its marginal loss, free of solver noise."""
    tolls, is_free = prices.tolls, abs(flows) < _NOT_FULL * network.limit_mw
    for _ in range(_TIDYING_PASSES):
        at_buses = prices.reference + matrices.angles(matrices.flows.T @ tolls)
        bend = network.loss_factor * (matrices.halves.T @ at_buses)
        tolls = np.where(is_free & (bend >= 0), -2 * bend * flows, prices.tolls)
        if not abs(tolls).max() <= _DIVERGED * (abs(prices.reference) + abs(prices.tolls).max()):
            return prices
    return Prices(prices.reference, tolls)


def value(network: Network, matrices: Matrices, reach: Floats, prices: Prices) -> Valuation:
    # The buses' prices follow from the tolls, so that the free angles drop out exactly.
    tolls = np.where(np.isfinite(reach), prices.tolls, 0.0)
    at_buses = prices.reference + matrices.angles(matrices.flows.T @ tolls)
    bend = network.loss_factor * (matrices.halves.T @ at_buses)
    edge = np.where(np.isfinite(reach), reach, 0.0)
    flow = np.where(bend > 0, np.minimum(abs(tolls) / np.where(bend > 0, 2 * bend, 1), edge), edge)
    terms = np.r_[
        (bend * flow - abs(tolls)) * flow,
        (matrices.incidence @ at_buses - tolls) * network.offset_mw,
        at_buses * network.load_mw,
    ]
    return Valuation(at_buses[network.unit_bus], math.fsum(terms), float(abs(terms).sum()))
