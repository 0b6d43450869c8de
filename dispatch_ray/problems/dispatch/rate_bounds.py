"""The estimates of Borges (2024, Corollaries 5.6 and 5.7) for the convergence rate on dispatch."""

import numpy as np

from dispatch_ray.analysis.rate_bounds import RHO, log_rate_bound
from dispatch_ray.problems.dispatch.model import System


def dispatch_rate_bounds(system: System) -> dict[str, float]:
    """The argument for the least slope fails where a cost is not monotone: hence estimates."""
    if system.losses or any(len(unit.fuels) > 1 or unit.zones for unit in system.units):
        return {}
    fuels = [unit.fuels[0] for unit in system.units]
    least = np.array([abs(2 * u.c2 * u.pmin + u.c1 - 2 * abs(u.e * u.f)) for u in fuels])
    most = np.array([2 * u.c2 * u.pmax**2 + u.c1 * u.pmax + abs(u.e * u.f) for u in fuels])
    if (least <= 0).any() or (most <= 0).any():
        return {}
    return {
        "distance": log_rate_bound(np.ones(least.size), RHO * least / most),
        "unit-error": log_rate_bound(1 / least, RHO / most),
    }
