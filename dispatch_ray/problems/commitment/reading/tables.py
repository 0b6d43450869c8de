"""Reads a table of units, and beside it those of the hours and, if any, the buses and lines."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dispatch_ray.core.errors import InputError
from dispatch_ray.problems.commitment.costs import Parabola
from dispatch_ray.problems.commitment.model import System, Unit
from dispatch_ray.problems.commitment.reading.columns import HOURS, UNITS, flags, whole_numbers
from dispatch_ray.problems.commitment.reading.validation import LONGEST_TIME, validate
from dispatch_ray.problems.tables import (
    Table,
    TableOptions,
    counts_up,
    listing,
    read_table,
    side_table,
)

if TYPE_CHECKING:
    from dispatch_ray.problems.network.model import Network


def read_tables(path: Path, options: TableOptions) -> tuple[System, tuple[str, ...]]:
    """Return the system, and notes on how its files were read."""
    beside = replace(options, columns=None, sheet=None)
    units, hours = (
        read_table(path, UNITS, options),
        read_table(side_table(path, "hours"), HOURS, beside),
    )
    for table in (units, hours):
        _account_for_columns(table)
    if "hour" in hours and not counts_up(hours.cells("hour")):
        raise hours.error("the hours must be numbered in order, from 0 or 1")
    if "renewable_min" in hours and "renewable_max" not in hours:
        raise hours.error("renewable_min needs a column renewable_max")
    names = ("reserve", "renewable_min", "renewable_max")
    reserve, least, most = np.array([hours.numbers(name, 0.0) for name in names])
    system = System(_units(units), np.array(hours.numbers("demand")), reserve, least, most)
    validate(system, str(path), [units.place(row) for row in range(len(units))], hours.place)

    if side_table(path, "lines") or side_table(path, "buses"):
        if system.renewable_max.any():
            raise hours.error("renewables have no bus, so a case with lines cannot have them")
        system = replace(system, network=_network(path, units, system, beside))
    elif "bus" in units:
        units.note(f"left aside the buses, since there is no table {path.stem}-lines.csv")
    return system, (*units.notes, *hours.notes)


def _account_for_columns(table: Table) -> None:
    """A misspelt header must not drop a constraint in silence."""
    if numeric := table.unknown_numbers():
        unknown = listing(map(table.title, numeric))
        remedy = "Rename or remove them"
        if "demand" not in table:
            remedy += f", or give {table.flag(dict.fromkeys(numeric, 'ignore'))}"
        raise table.error(
            f"the columns {unknown} hold numbers, and have no known meaning. {remedy}"
        )
    if table.unknown:
        table.note(f"left aside the unknown columns {listing(map(table.title, table.unknown))}")


def _units(table: Table) -> tuple[Unit, ...]:
    if "p0" not in table:
        if "on0" in table:
            raise table.error("on0 needs a column p0, the output in the hour before the first")
        table.note("there is no column p0, so every unit begins off")
    if "ramp" in table and ("ramp_up" in table or "ramp_down" in table):
        raise table.error("give either ramp, or ramp_up and ramp_down")
    pmax, p0 = table.numbers("pmax"), table.numbers("p0", 0.0)

    def limits(name: str) -> list[float]:
        return np.minimum(table.numbers(name, math.inf), pmax).tolist()  # type: ignore[no-any-return]

    def times(name: str, default: int) -> list[int]:
        return whole_numbers(table, name, default, LONGEST_TIME)

    terms = table.numbers("c0", 0.0), table.numbers("c1"), table.numbers("c2", 0.0)
    columns = (
        [name or str(row + 1) for row, name in enumerate(table.labels("unit"))],
        table.numbers("pmin"),
        pmax,
        [Parabola(*each) for each in zip(*terms, strict=True)],
        limits("ramp" if "ramp" in table else "ramp_up"),
        limits("ramp" if "ramp" in table else "ramp_down"),
        limits("start_limit"),
        limits("stop_limit"),
        [max(hours, 1) for hours in times("min_up", 1)],
        [max(hours, 1) for hours in times("min_down", 1)],
        _start_costs(table),
        flags(table, "must_run", [False] * len(table)),
        flags(table, "on0", [mw > 0 for mw in p0]),
        p0,
        times("hours0", LONGEST_TIME),
    )
    return tuple(Unit(*row) for row in zip(*columns, strict=True))


def _start_costs(table: Table) -> list[tuple[tuple[int, float], ...]]:
    hot = table.numbers("start_cost", 0.0)
    if "cold_start_cost" not in table and "cold_after" not in table:
        return [((1, cost),) for cost in hot]
    if "cold_start_cost" not in table or "cold_after" not in table:
        raise table.error("cold_start_cost and cold_after must be given together")
    cold = table.numbers("cold_start_cost"), whole_numbers(table, "cold_after", None, LONGEST_TIME)
    rows = zip(hot, *cold, strict=True)
    return [((0, warm), (max(lag, 1), cost)) for warm, cost, lag in rows]


def _network(path: Path, units: Table, system: System, options: TableOptions) -> "Network":
    from dispatch_ray.problems.network.reading import tables
    from dispatch_ray.problems.network.reading.draft import Draft, connect, out_of_service

    if "bus" not in units:
        raise units.error("the tables beside it make this a network, so each unit needs a bus")
    draft = Draft(str(path))
    buses = read_table(tables.table_beside(path, "buses"), tables.BUSES, options)
    lines = read_table(tables.table_beside(path, "lines"), tables.LINES, options)
    draft.buses, draft.lines = tables.read_buses(buses), tables.read_lines(lines)
    draft.units = [
        out_of_service(unit.name, units.place(row))._replace(bus=bus)
        for row, (unit, bus) in enumerate(zip(system.units, units.labels("bus"), strict=True))
    ]
    network = connect(draft)
    if stranded := [each.unit.name for each in draft.units if each.bus is None]:
        raise InputError(f"{path}: the units {listing(stranded)} are cut off from the loads.")
    if not network.load_mw.sum() > 1e-6 * np.abs(network.load_mw).sum():
        raise buses.error("the loads share out each hour's demand, so their sum must be above 0")
    if network.has_losses:
        lines.note("left aside the resistances, since commitment has no losses")
    for table in (buses, lines):
        tables.note_unknown_columns(table)
    units.notes += [*buses.notes, *lines.notes, *draft.notes]
    return replace(network, r=np.zeros_like(network.r))
