"""Reads a MATPOWER case, version 2. Units and lines are named by their rows, counted from 1."""

import math
from pathlib import Path

from dispatch_ray.core.errors import InputError
from dispatch_ray.problems.dispatch.model import Fuel, Unit
from dispatch_ray.problems.network.reading.draft import (
    Bus,
    Draft,
    Line,
    PlacedUnit,
    out_of_service,
    piecewise_fuels,
)
from dispatch_ray.problems.network.reading.matlab import Row, read_fields
from dispatch_ray.problems.tables import TableOptions, as_text, listing
from dispatch_ray.problems.tables.files import decode, read_bytes
from dispatch_ray.problems.tables.limits import MAX_FILE_BYTES

_LEAST_COLUMNS = {"baseMVA": 1, "bus": 5, "gen": 10, "branch": 11, "gencost": 5}
_UNMODELLED = {"dcline", "A", "N", "H", "if", "reserves", "softlims", "storage"}
_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def read(path: Path, options: TableOptions) -> Draft:
    origin = str(path)
    text, _ = decode(read_bytes(path, MAX_FILE_BYTES), origin, options.encoding)
    tables, others = read_fields(text, origin, _LEAST_COLUMNS)
    for name, least in _LEAST_COLUMNS.items():
        if not tables.get(name):
            raise InputError(f"{origin}: a MATPOWER case for dispatch needs mpc.{name}.")
        line, values = tables[name][0]
        if len(values) < least:
            raise InputError(
                f"{origin}, line {line}: mpc.{name} has {len(values)} columns, and needs {least}."
            )
    (line, (base, *more)), *more_rows = tables["baseMVA"]
    if more or more_rows:
        raise InputError(f"{origin}, line {line}: mpc.baseMVA must be one number.")

    draft = Draft(origin, base)
    isolated = _read_buses(draft, tables["bus"])
    _read_lines(draft, tables["branch"], isolated)
    _read_units(draft, tables["gen"], tables["gencost"], isolated)
    if others & _UNMODELLED:
        draft.note(f"left aside the unmodelled sections {listing(sorted(others & _UNMODELLED))}")
    return draft


def _read_buses(draft: Draft, rows: list[Row]) -> set[str]:
    """Return the buses that are marked as isolated. A shunt's conductance is a load."""
    for line, (number, kind, load, _, shunt, *_) in rows:
        place = f"{draft.origin}, line {line}"
        if not number.is_integer() or kind not in (1, 2, _REFERENCE, _ISOLATED):
            raise InputError(f"{place}: a bus needs a whole number, and a type from 1 to 4.")
        draft.buses.append(Bus(as_text(number), load + shunt, kind == _REFERENCE, place))
    return {as_text(row.values[0]) for row in rows if row.values[1] == _ISOLATED}


def _in_service(status: float, place: str) -> bool:
    if math.isnan(status):
        raise InputError(f"{place}: the status is not a number.")
    return status > 0


def _read_lines(draft: Draft, rows: list[Row], isolated: set[str]) -> None:
    tight = []
    for number, (line, values) in enumerate(rows, 1):
        start, end, r, x, _, rating, _, _, tap, shift, status, *angles = values
        place, ends = f"{draft.origin}, line {line}", (as_text(start), as_text(end))
        if _in_service(status, place) and isolated.isdisjoint(ends):
            tap, rating = tap or 1.0, rating or math.inf
            draft.lines.append(Line(str(number), *ends, r, x, tap, shift, rating, place))
            widest = math.degrees(rating * abs(x) * tap / (draft.base_mva or 1.0)) + abs(shift)
            if any(0 < abs(angle) < min(widest, 360) for angle in angles[:2]):
                tight.append(str(number))
    if tight:
        draft.note(
            f"left aside the angle limits, tighter than the ratings, of the lines {listing(tight)}"
        )


def _read_units(draft: Draft, rows: list[Row], costs: list[Row], isolated: set[str]) -> None:
    # A second block of rows prices reactive power.
    if len(costs) not in (len(rows), 2 * len(rows)):
        raise InputError(
            f"{draft.origin}, line {costs[0].line}: "
            f"there are {len(costs)} costs for {len(rows)} units."
        )
    for number, ((line, values), cost) in enumerate(zip(rows, costs, strict=False), 1):
        place, bus = f"{draft.origin}, line {line}", as_text(values[0])
        status, pmax, pmin = values[7:10]
        if _in_service(status, place) and bus not in isolated:
            if not math.isfinite(pmax - pmin):
                raise InputError(f"{place}: the unit's limits must be finite.")
            fuels = _fuels(cost.values, pmin, pmax, f"{draft.origin}, line {cost.line}")
            draft.units.append(PlacedUnit(Unit(str(number), fuels), bus, place))
        else:
            draft.units.append(out_of_service(str(number), place))


def _fuels(cost: list[float], pmin: float, pmax: float, place: str) -> tuple[Fuel, ...]:
    model, _, _, count, *numbers = cost
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{place}: the cost model is {model:g}, and must be 1 or 2.")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and 0 <= needed <= len(numbers)):
        raise InputError(f"{place}: the cost announces {needed:g} numbers, and has {len(numbers)}.")
    numbers = numbers[: int(needed)]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{place}: the cost must hold finite numbers.")
    if model == _PIECEWISE:
        return piecewise_fuels(
            list(zip(numbers[::2], numbers[1::2], strict=True)), pmin, pmax, place
        )
    *higher, c2, c1, c0 = [0.0, 0.0, 0.0, *numbers]
    if any(higher):
        raise InputError(f"{place}: the cost has a term above the square, which is not modelled.")
    return (Fuel(pmin, pmax, c2, c1, c0),)
