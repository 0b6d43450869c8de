"""Fuel cost. The loops over units vectorise, valve terms included."""

from dispatch_kernels.arithmetic import abs_sin_pi, fma, total
from dispatch_kernels.compiling import implements, inline, kernel
from dispatch_kernels.problem import term
from dispatch_kernels.records import FUEL_FIELDS, DispatchData, Floats

_LOW, _C2, _C1, _C0, _E, _ARCHES_PER_MW = range(len(FUEL_FIELDS))
COSTS = 0
"""The scratch row in which `cost` leaves each unit's cost."""


@inline
def _curve(fuel: Floats, unit: int, p: float) -> float:
    quadratic = fma(fma(fuel[_C2, unit], p, fuel[_C1, unit]), p, fuel[_C0, unit])
    arch = abs_sin_pi((p - fuel[_LOW, unit]) * fuel[_ARCHES_PER_MW, unit])
    return fma(fuel[_E, unit], arch, quadratic)


@inline
def _with_fuel(fuel: Floats, unit: int, p: float, so_far: float) -> float:
    """Fold in one more fuel, in rising order. Where two meet, the cheaper counts."""
    own, start = _curve(fuel, unit, p), fuel[_LOW, unit]
    return own if (p > start) | ((p == start) & (own < so_far)) else so_far


@inline
def unit_costs(system: DispatchData, x: Floats, out: Floats) -> None:
    fuel = system.fuels[0]
    for unit in range(x.size):
        out[unit] = _curve(fuel, unit, x[unit])
    for layer in range(1, len(system.fuels)):
        fuel = system.fuels[layer]
        for unit in range(x.size):
            out[unit] = _with_fuel(fuel, unit, x[unit], out[unit])


@inline
def cost(system: DispatchData, x: Floats) -> float:
    unit_costs(system, x, system.work[COSTS])
    return total(system.work[COSTS])


@kernel
def cost_rows(system: DispatchData, xs: Floats, out: Floats) -> None:
    """Cost each row as it stands, with no repair."""
    for row in range(len(xs)):
        out[row] = cost(system, xs[row])


@implements(term, DispatchData)
@inline
def unit_cost(system: DispatchData, unit: int, p: float) -> float:
    so_far = _curve(system.fuels[0], unit, p)
    for layer in range(1, len(system.fuels)):
        so_far = _with_fuel(system.fuels[layer], unit, p, so_far)
    return so_far
