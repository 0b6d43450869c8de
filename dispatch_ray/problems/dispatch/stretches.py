"""Splits each unit's allowed outputs into stretches where its cost is smooth and bends one way."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from dispatch_kernels.records.dispatch import STRETCH, Stretches
from dispatch_ray.problems.dispatch.model import Fuel, Unit

_SLIVER_MW = 1e-9


def split_units(units: Sequence[Unit]) -> Stretches:
    """Return every unit's stretches, in rising order of output."""
    rows: list[tuple[float, ...]] = []
    first = [0]
    for unit in units:
        for low, high in unit.allowed_ranges():
            for fuel in unit.fuels:
                start, end = max(low, fuel.pmin), min(high, fuel.pmax)
                if start <= end:
                    rows.extend(_split_curve(fuel, start, end))
        first.append(len(rows))
    return Stretches(np.array(rows, dtype=STRETCH).view(np.recarray), np.array(first))


def _split_curve(fuel: Fuel, start: float, end: float) -> Iterator[tuple[float, ...]]:
    quadratic = (fuel.c2, fuel.c1, fuel.c0)
    if not fuel.has_valves:
        yield (start, end, *quadratic, 0.0, 0.0, start, fuel.c2 >= 0 or start == end, 1, 1)
        return

    e, f = abs(fuel.e), abs(fuel.f)
    period = math.pi / f
    # The curve is convex where e·f²·|sin| < 2·c2: within `reach` of each valve point.
    ratio = 2 * fuel.c2 / (e * f * f)
    reach = math.asin(min(max(ratio, 0.0), 1.0)) / f
    bends = (reach, period - reach) if 0 < ratio < 1 else ()

    arch = math.floor((start - fuel.pmin + _SLIVER_MW) / period)
    low = start
    while True:
        valve = fuel.pmin + arch * period
        high = fuel.pmin + (arch + 1) * period
        if high > end - _SLIVER_MW:
            high = end
        inner = [valve + b for b in bends if low + _SLIVER_MW < valve + b < high - _SLIVER_MW]
        for left, right in pairwise([low, *inner, high]):
            middle = f * ((left + right) / 2 - valve)
            convex = left == right or ratio >= abs(math.sin(middle))
            yield (left, right, *quadratic, e, f, valve, convex, left == low, right == high)
        if high == end:
            return
        low, arch = high, arch + 1
