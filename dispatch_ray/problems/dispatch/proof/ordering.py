"""Finds units whose outputs may be taken in falling order without losing the optimum.

Let two units have the same allowed outputs and the same effect on losses, and let the first one's
cost nowhere rise faster than the second's. Then giving the larger of their two outputs to the
first keeps the balance and costs no more. Equal units are the commonest case.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.dispatch.model import Unit


def order_units(units: Sequence[Unit], b: Floats, b0: Floats) -> tuple[list[int], list[bool]]:
    """Return an order of the units, and whether each need never exceed the one before it.

    `b` is the symmetric loss matrix, or empty.
    """
    families: dict[Hashable, list[int]] = defaultdict(list)
    for i, unit in enumerate(units):
        families[_shape(unit), b0[i], b[i, i] if b.size else 0.0].append(i)

    order, follows = [], []
    for family in families.values():
        slopes = {i: _end_slopes(units[i]) for i in family}
        family.sort(key=slopes.__getitem__)
        order += family
        follows.append(False)
        follows += [
            slopes[i][1] <= slopes[j][1] and _swappable(b, i, j) for i, j in pairwise(family)
        ]
    return order, follows


def _shape(unit: Unit) -> Hashable:
    """Return a key shared only by units whose costs differ by one parabola on the same outputs."""
    first = unit.fuels[0]
    if len(unit.fuels) == 1:
        valves = (first.pmin, abs(first.e), abs(first.f)) if first.has_valves else ()
        return tuple(unit.allowed_ranges()), valves
    fuels = [(f.pmin, f.pmax, f.c2, f.c1, f.c0 - first.c0, f.e, f.f) for f in unit.fuels]
    return tuple(unit.allowed_ranges()), tuple(fuels)


def _end_slopes(unit: Unit) -> tuple[float, float]:
    """Return the slope of the unit's parabola at its lowest and highest allowed outputs."""
    fuel, ranges = unit.fuels[0], unit.allowed_ranges()
    return 2 * fuel.c2 * ranges[0][0] + fuel.c1, 2 * fuel.c2 * ranges[-1][1] + fuel.c1


def _swappable(b: Floats, i: int, j: int) -> bool:
    """Return whether two units are coupled alike to every third one."""
    return not b.size or set(np.flatnonzero(b[i] != b[j]).tolist()) <= {i, j}
