"""Reads a pandapower network. Buses are named by their index, and other elements as in `gen 3`."""

import math
from collections import defaultdict
from typing import Any

from dispatch_ray.problems.dispatch.model import Fuel, Unit
from dispatch_ray.problems.network.reading import branches
from dispatch_ray.problems.network.reading.draft import (
    Bus,
    Draft,
    PlacedUnit,
    out_of_service,
    piecewise_fuels,
)
from dispatch_ray.problems.network.reading.frames import Element, Frames
from dispatch_ray.problems.tables import TableOptions, listing

_UNMODELLED = (
    *("trafo3w", "xward", "dcline", "motor", "asymmetric_load", "asymmetric_sgen"),
    *("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc"),
)
_BRANCHES = {
    "line": ("from_bus", "to_bus", branches.from_line),
    "trafo": ("hv_bus", "lv_bus", branches.from_transformer),
    "impedance": ("from_bus", "to_bus", branches.from_impedance),
}
_SWITCHED = {"l": "line", "t": "trafo"}
# pandapower writes "no limit" as a huge one.
_UNLIMITED_MW = 1e8


def read(source: Any, options: TableOptions) -> Draft:
    frames = Frames(source, options.encoding)
    for table in _UNMODELLED:
        for row in frames.in_service(table):
            raise row.error(f"a {table} in service is not modelled")
    draft = Draft(frames.origin, frames.settings.positive("sn_mva"))
    buses = _Buses(frames)
    loads = _read_loads(frames, buses)
    references = {buses.of(row) for row in frames.in_service("ext_grid")}
    for name, row in buses.rows.items():
        if buses.merged[name] == name:
            draft.buses.append(Bus(name, math.fsum(loads[name]), name in references, row.place))
    _read_branches(draft, frames, buses)
    _read_units(draft, frames, buses)
    return draft


class _Buses:
    """Buses that closed switches join are one, under the name of the first."""

    def __init__(self, frames: Frames) -> None:
        self.rows = {row.index: row for row in frames.rows("bus")}
        self.dead = {name for name, row in self.rows.items() if not row.flag("in_service", True)}
        self.merged = {name: name for name in self.rows}
        joined = defaultdict(list)
        for switch in frames.rows("switch"):
            if switch.text("et") == "b" and switch.flag("closed", True):
                if switch.number("z_ohm", 0) > 0:
                    raise switch.error("a switch with an impedance is not modelled")
                one, other = self.of(switch), self.of(switch, "element")
                if self.dead.isdisjoint((one, other)):
                    joined[one].append(other)
                    joined[other].append(one)
        for first in sorted(joined, key=int):
            reached = joined.pop(first, [])
            for name in reached:
                self.merged[name] = first
                reached += joined.pop(name, [])

    def of(self, row: Element, column: str = "bus") -> str:
        if row.key(column) not in self.rows:
            raise row.error(f"{column} is {row.key(column)}, and there is no such bus")
        return self.merged[row.key(column)]

    def voltage(self, name: str) -> float:
        return self.rows[name].positive("vn_kv")


def _read_loads(frames: Frames, buses: _Buses) -> dict[str, list[float]]:
    loads = defaultdict(list)
    for table, sign in (("load", 1), ("storage", 1), ("sgen", -1)):
        for row in frames.in_service(table):
            if not row.flag("controllable", False):
                loads[buses.of(row)].append(sign * row.number("p_mw") * row.number("scaling", 1))
            elif table != "sgen":
                raise row.error(
                    f"a controllable {table} is not modelled; make it a gen with negative limits"
                )
    for row in frames.in_service("ward"):
        loads[buses.of(row)].append(row.number("ps_mw") + row.number("pz_mw"))
    for row in frames.in_service("shunt"):
        if row.flag("step_dependency_table", False):
            raise row.error("a table of step characteristics is not modelled")
        kv = buses.voltage(buses.of(row))
        loads[buses.of(row)].append(
            row.number("p_mw") * row.number("step", 1) * (kv / row.positive("vn_kv", kv)) ** 2
        )
    return loads


def _read_branches(draft: Draft, frames: Frames, buses: _Buses) -> None:
    opened = {
        (_SWITCHED.get(switch.text("et")), switch.key("element"))
        for switch in frames.rows("switch")
        if not switch.flag("closed", True)
    }
    for table, (start, end, convert) in _BRANCHES.items():
        for row in frames.in_service(table):
            ends = buses.of(row, start), buses.of(row, end)
            if (
                (table, row.index) not in opened
                and buses.dead.isdisjoint(ends)
                and ends[0] != ends[1]
            ):
                voltages = buses.voltage(ends[0]), buses.voltage(ends[1])
                draft.lines.append(convert(row, ends, voltages, draft.base_mva))


def _read_units(draft: Draft, frames: Frames, buses: _Buses) -> None:
    costs: dict[str, Element] = {}
    for cost in (*frames.rows("poly_cost"), *frames.rows("pwl_cost")):
        name = f"{cost.text('et')} {cost.key('element')}"
        if cost.text("power_type", "p") == "p" and costs.setdefault(name, cost) is not cost:
            raise cost.error("its element has another cost")
    rows = [*frames.rows("ext_grid"), *frames.rows("gen")]
    rows += [row for row in frames.rows("sgen") if row.flag("controllable", False)]
    stated = {
        row.name: _limits(row)
        for row in rows
        if row.flag("in_service", True) and buses.of(row) not in buses.dead
    }
    sizes = [abs(mw) for limits in stated.values() for mw in limits if math.isfinite(mw)]
    ample = 2 * (math.fsum(abs(bus.load_mw) for bus in draft.buses) + math.fsum(sizes))

    for row in rows:
        if row.name in stated:
            pmin, pmax = (min(max(mw, -ample), ample) for mw in stated[row.name])
            fuels = (
                _fuels(costs[row.name], pmin, pmax)
                if row.name in costs
                else (Fuel(pmin, pmax, 0.0, 0.0 if costs else 1.0, 0.0),)
            )
            draft.units.append(PlacedUnit(Unit(row.name, fuels), buses.of(row), row.place))
        else:
            draft.units.append(out_of_service(row.name, row.place))
    if unlimited := [name for name, (pmin, pmax) in stated.items() if math.isinf(pmax - pmin)]:
        draft.note(f"took ±{ample:.6g} MW for the missing limits of {listing(unlimited)}")
    if not costs:
        draft.note("there are no costs, so every MW costs 1, as in pandapower")
    elif free := [name for name in stated if name not in costs]:
        draft.note(f"{listing(free)} have no cost, so their output is free")


def _limits(row: Element) -> tuple[float, float]:
    if row.table == "gen" and not row.flag("controllable", True) and not row.flag("slack", False):
        return (row.number("p_mw") * row.number("scaling", 1),) * 2
    return _limit(row, "min_p_mw", -1), _limit(row, "max_p_mw", 1)


def _limit(row: Element, column: str, sign: int) -> float:
    cell, none = row.cells.get(column), sign * math.inf
    mw = none if isinstance(cell, float) and cell == none else row.number(column, none)
    return mw if sign * mw < _UNLIMITED_MW else none


def _fuels(cost: Element, pmin: float, pmax: float) -> tuple[Fuel, ...]:
    if cost.table == "poly_cost":
        c2, c1, c0 = (
            cost.number(name, 0) for name in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")
        )
        return (Fuel(pmin, pmax, c2, c1, c0),)
    try:
        segments = [
            (float(start), float(end), float(slope)) for start, end, slope in cost.cells["points"]
        ]
        points = [(segments[0][0], segments[0][0] * segments[0][2])]
    except (TypeError, ValueError, LookupError, OverflowError):
        raise cost.error("points must be a list of [from MW, to MW, cost a MW]") from None
    for start, end, slope in segments:
        if start != points[-1][0]:
            raise cost.error("each segment must start where the one before it ends")
        points.append((end, points[-1][1] + (end - start) * slope))
    return piecewise_fuels(points, pmin, pmax, cost.place)
