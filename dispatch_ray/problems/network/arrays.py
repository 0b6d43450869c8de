"""Lays a network out as the arrays that the kernels take."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from dispatch_kernels.records import Records
from dispatch_kernels.records.network import BUS, BUS_ROWS, ELIMINATION, LINE, LINE_ROWS, Circuit
from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.dispatch.model import Losses
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network


def lay_out_circuit(network: Network, matrices: Matrices) -> Circuit:
    factors = matrices.factors
    inverse_pivots = 1 / factors.U.diagonal()
    injection = -network.load_mw - matrices.incidence.T @ network.offset_mw
    of_lines = network.susceptance, network.offset_mw, network.loss_factor, network.limit_mw
    return Circuit(
        buses=_records(BUS, factors.perm_r, factors.perm_c, injection),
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
    injection = -network.load_mw - matrices.incidence.T @ network.offset_mw
    idle = matrices.flows @ matrices.angles(injection) + network.offset_mw

    def by_unit(pull: Floats) -> Floats:
        return matrices.angles(pull)[network.unit_bus]

    b = by_unit(matrices.flows.T @ (lossy_flows @ matrices.angles(matrices.placing.toarray())))
    b00 = math.fsum(network.loss_factor * idle**2)
    return Losses(np.ascontiguousarray((b + b.T) / 2), 2 * by_unit(lossy_flows.T @ idle), b00)
