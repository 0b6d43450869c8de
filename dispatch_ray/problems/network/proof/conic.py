"""The convex relaxation: each cost becomes its convex hull, and a line may lose more than it must.

Clarabel solves it as a cone programme, in per unit, for the sake of its prices and its point.
"""

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network
from dispatch_ray.problems.network.proof.arcs import Arcs
from dispatch_ray.problems.network.proof.lagrangian import Prices

_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Relaxed:
    """If the relaxation is infeasible, the prices are a ray and the point means nothing."""

    dispatch: Floats
    flows: Floats
    prices: Prices


def relax(network: Network, matrices: Matrices, arcs: Arcs, seconds: float) -> Relaxed:
    """The variables are the offers, the angles, the flows and the lossy lines' squared flows."""
    base = max(float(np.mean(arcs.high[arcs.first - 1])), float(abs(network.load_mw).mean()), 1e-6)
    unit, width, slope, bend = _offers(arcs)
    lowest, limit = arcs.low[arcs.first], network.limit_mw / base
    money = float(np.median(abs(slope[slope != 0]))) if slope.any() else 1.0
    buses, lines = len(network.buses), len(network.lines)
    lossy, rated = np.flatnonzero(network.loss_factor), np.flatnonzero(np.isfinite(limit))
    capped = np.flatnonzero(np.isfinite(limit[lossy]))
    counts = unit.size, buses - 1, lines, lossy.size
    picker = sparse.eye_array(sum(counts), format="csr")
    edges = np.cumsum([0, *counts])
    offers, angles, flows, squares = (picker[edges[i] : edges[i + 1]] for i in range(4))

    angle_flows = matrices.flows[:, np.delete(np.arange(buses), network.reference)]
    losses = sparse.diags_array(base * network.loss_factor).tocsr()[:, lossy] @ squares
    balance = (
        matrices.incidence.T @ flows + matrices.halves @ losses - matrices.placing[:, unit] @ offers
    )
    equalities = [
        (balance, (matrices.placing @ lowest - network.load_mw) / base),
        (angle_flows / base @ angles - flows, -network.offset_mw / base),
    ]
    inequalities = [
        (offers, width / base),
        (-offers, np.zeros(unit.size)),
        (flows[rated], limit[rated]),
        (-flows[rated], limit[rated]),
        (squares[capped], limit[lossy][capped] ** 2),
    ]
    # u ≥ F² is the cone u + 1 ≥ ‖(u − 1, 2F)‖.
    by_line = np.arange(3 * lossy.size).reshape(3, -1).T.ravel()
    cones = -sparse.vstack([squares, squares, 2 * flows[lossy]], format="csr")[by_line]
    blocks = [*equalities, *inequalities, (cones, np.tile([1.0, -1.0, 0.0], lossy.size))]
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(offers.T @ sparse.diags_array(2 * base * bend / money) @ offers),
        offers.T @ slope / money,
        sparse.csc_matrix(sparse.vstack([rows for rows, _ in blocks])),
        np.concatenate([side for _, side in blocks]),
        [
            clarabel.ZeroConeT(buses + lines),
            clarabel.NonnegativeConeT(sum(side.size for _, side in inequalities)),
            *[clarabel.SecondOrderConeT(3)] * lossy.size,
        ],
        _settings(seconds),
    ).solve()

    point, duals = base * np.nan_to_num(solution.x), money * np.nan_to_num(solution.z)
    tolls = matrices.incidence @ duals[:buses] - duals[buses : buses + lines]
    dispatch = lowest + np.bincount(unit, np.clip(offers @ point, 0, width), lowest.size)
    return Relaxed(dispatch, flows @ point, Prices(float(duals[network.reference]), tolls))


def _settings(seconds: float) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, max(seconds, 1e-3)
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    return settings


def _offers(arcs: Arcs) -> tuple[Any, Floats, Floats, Floats]:
    """Write each convex hull as offers above the lowest output: unit, width, slope and bend."""
    offers = []
    counts = np.diff(arcs.first, append=arcs.unit.size)
    for unit, (outputs, costs, _) in enumerate(arcs.broken_lines(0.0)):
        arc = arcs.first[unit]
        if counts[unit] == 1 and arcs.is_parabola[arc] and outputs[-1] > outputs[0]:
            c2, c1 = arcs.curves["c2"][arc], arcs.curves["c1"][arc]
            offers.append((unit, outputs[-1] - outputs[0], 2 * c2 * outputs[0] + c1, c2))
        else:
            steps = np.diff(_lower_hull(outputs.tolist(), costs.tolist()), axis=0)
            offers += [(unit, run, rise / run, 0.0) for run, rise in steps if run > 0]
    owner, width, slope, bend = np.array(offers).reshape(-1, 4).T
    return owner.astype(int), width, slope, bend


def _lower_hull(outputs: list[float], costs: list[float]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for p, cost in sorted(zip(outputs, costs, strict=True)):
        while len(hull) > 1:
            (p0, cost0), (p1, cost1) = hull[-2:]
            if (cost1 - cost0) * (p - p0) < (cost - cost0) * (p1 - p0):
                break
            hull.pop()
        if not hull or p > hull[-1][0] + 1e-9:
            hull.append((p, cost))
    return hull
