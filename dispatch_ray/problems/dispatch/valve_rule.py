"""Valve terms for units that have none, by the rule behind the network cases of Borges (2024)."""

import math
from dataclasses import replace

from dispatch_ray.problems.dispatch.model import Fuel, System, Unit
from dispatch_ray.problems.dispatch.validation import MAX_FREQUENCY

_ARCHES = 4
_SHARE_OF_COST = 0.05


def with_valve_points(system: System) -> tuple[System, str]:
    """Return the system with the terms added, and a note that says so."""
    units = tuple(map(_with_valves, system.units))
    changed = sum(new != old for new, old in zip(units, system.units, strict=True))
    note = f"valve terms were added by rule to {changed} of {len(units)} units"
    return replace(system, units=units), note


def _with_valves(unit: Unit) -> Unit:
    is_fixed = (unit.pmax - unit.pmin) * MAX_FREQUENCY < _ARCHES * math.pi
    if is_fixed or any(fuel.has_valves for fuel in unit.fuels):
        return unit
    ends = _quadratic(unit.fuels[0], unit.pmin) + _quadratic(unit.fuels[-1], unit.pmax)
    e, f = _SHARE_OF_COST * ends / 2, _ARCHES * math.pi / (unit.pmax - unit.pmin)
    return replace(unit, fuels=tuple(replace(fuel, e=e, f=f) for fuel in unit.fuels))


def _quadratic(fuel: Fuel, p: float) -> float:
    return (fuel.c2 * p + fuel.c1) * p + fuel.c0
