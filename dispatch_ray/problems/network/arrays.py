"""Lays a network out as the arrays that the kernels take."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from dispatch_kernels.records import Records
from dispatch_kernels.records.network import (
    BUS,
    BUS_ROWS,
    ELIMINATION,
    LINE,
    LINE_ROWS,
    Circuit,
    NetworkData,
)
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE
from dispatch_ray.problems.dispatch.arrays import lay_out
from dispatch_ray.problems.dispatch.model import Losses, System
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network, Treatment

_LIKELY_LOSS = 0.1  # the largest share of the load that a first guess may put down to losses
_DENSE_ENTRIES = 2**22


def lay_out_network(
    system: System, network: Network, matrices: Matrices, treatment: Treatment, slack: int
) -> NetworkData:
    units, load = lay_out(system), float(system.demand_mw)
    span = units.upper - units.lower
    even = units.lower + span * (load - units.lower.sum()) / (span.sum() or 1.0)
    injection = matrices.placing @ even - network.load_mw - matrices.incidence.T @ network.offset_mw
    flows = matrices.flows @ matrices.angles(injection) + network.offset_mw
    usual_loss = min(math.fsum(network.loss_factor * flows**2), _LIKELY_LOSS * abs(load))
    penalties = treatment.line_penalty, treatment.slack_penalty
    line_penalty, slack_penalty = (math.nan if p is None else float(p) for p in penalties)
    return NetworkData(
        lower=units.lower,
        upper=units.upper,
        units=units._replace(demand=load + usual_loss),
        circuit=_lay_out_circuit(network, matrices),
        load=load,
        tolerance=min(10 * units.tolerance, 0.2 * TOLERANCE),
        slack=slack,
        line_penalty=line_penalty,
        slack_penalty=slack_penalty,
    )


def _lay_out_circuit(network: Network, matrices: Matrices) -> Circuit:
    factors = matrices.factors
    inverse_pivots = 1 / factors.U.diagonal()
    of_lines = network.susceptance, network.offset_mw, network.loss_factor, network.limit_mw
    return Circuit(
        buses=_records(BUS, factors.perm_r, factors.perm_c, matrices.idle_injection),
        lines=_records(LINE, network.start, network.end, *of_lines),
        unit_bus=np.array(network.unit_bus),
        reference=int(network.reference),
        forward=_eliminations(sparse.tril(factors.L, -1), 1),
        inverse_pivots=inverse_pivots,
        backward=_eliminations(sparse.triu(sparse.diags_array(inverse_pivots) @ factors.U, 1), -1),
        bus_work=np.zeros((BUS_ROWS, len(network.buses))),
        line_work=np.zeros((LINE_ROWS, len(network.lines))),
    )


def _records(layout: np.dtype[Any], *columns: Any) -> Records:
    return np.rec.fromarrays(columns, dtype=layout)


def _eliminations(triangle: Any, direction: int) -> Records:
    """List a triangular solve by levels, so that neighbouring steps seldom wait for each other."""
    order = np.lexsort((triangle.row, direction * triangle.col))
    target, source, factor = triangle.row[order], triangle.col[order], triangle.data[order]
    level = [0] * triangle.shape[0]
    for row, column in zip(target.tolist(), source.tolist(), strict=True):
        level[row] = max(level[row], level[column] + 1)
    order = np.argsort(np.array(level)[source], kind="stable")
    return _records(ELIMINATION, target[order], source[order], factor[order])


def kron_losses(network: Network, matrices: Matrices) -> Losses:
    """Return the losses of the lossless flows. They are near the true ones, and guide searches."""
    lossy_flows = sparse.diags_array(network.loss_factor) @ matrices.flows
    idle = matrices.flows @ matrices.angles(matrices.idle_injection) + network.offset_mw

    def by_unit(pull: Floats) -> Floats:
        return matrices.angles(pull)[network.unit_bus]

    # A block of units at a time, since lines times units may be far more than B itself.
    units, block = network.unit_bus.size, max(_DENSE_ENTRIES // len(network.lines), 1)
    b = np.empty((units, units))
    for first in range(0, units, block):
        angles = matrices.angles(matrices.placing[:, first : first + block].toarray())
        b[:, first : first + block] = by_unit(matrices.flows.T @ (lossy_flows @ angles))
    b00 = math.fsum(network.loss_factor * idle**2)
    return Losses(np.ascontiguousarray((b + b.T) / 2), 2 * by_unit(lossy_flows.T @ idle), b00)
