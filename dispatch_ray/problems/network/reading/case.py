"""Reads a case in any format, and applies the options that reshape it."""

import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.problem import Label
from dispatch_ray.problems.dispatch.model import System
from dispatch_ray.problems.dispatch.validation import validate_system
from dispatch_ray.problems.dispatch.valve_rule import with_valve_points
from dispatch_ray.problems.network.model import Network
from dispatch_ray.problems.network.reading.draft import Draft, connect
from dispatch_ray.problems.network.reading.zones import add_zones
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.problems.tables import TableOptions

# Losses can absorb what the units must produce beyond the load, but hardly more than this share.
_MOST_LOSS = 0.2


def read_case(source: Any, kind: str, options: CaseOptions) -> tuple[System, Network, Label]:
    """`kind` names the module of this package that reads the source."""
    reader = import_module(f"{__package__}.{kind}")
    draft: Draft = reader.read(source, TableOptions(**options.for_tables()))
    network = connect(draft)
    if options.zones is not None:
        add_zones(draft, options.zones)
    if options.lossless:
        network = replace(network, r=np.zeros_like(network.r))
    load = math.fsum(network.load_mw)
    if options.demand is not None:
        if not min(load, options.demand) > 0:
            raise InputError(
                f"{draft.origin}: --demand scales the load, so both must be above zero. "
                f"They are {options.demand:.12g} and {load:.12g} MW."
            )
        network = replace(network, load_mw=network.load_mw * (options.demand / load))
        load = options.demand

    system = System(tuple(each.unit for each in draft.units), load)
    _validate(system, network, draft)
    if options.valve_points:
        system, note = with_valve_points(system)
        draft.notes.append(note)
    name = source.stem if isinstance(source, Path) else "pandapower"
    return system, network, Label(name, notes=tuple(draft.notes))


def _validate(system: System, network: Network, draft: Draft) -> None:
    """Check the units, and refuse a load that is out of their reach whatever the losses are."""
    allowed = [ranges for unit in system.units if (ranges := unit.allowed_ranges())]
    least, most = sum(r[0][0] for r in allowed), sum(r[-1][1] for r in allowed)
    if network.has_losses and least - _MOST_LOSS * abs(least) <= system.demand_mw <= most:
        system = replace(system, demand_mw=least)
    validate_system(system, draft.origin, [each.place for each in draft.units])
