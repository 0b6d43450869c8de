"""Loads the built-in tables."""

import csv
from importlib.resources import files
from itertools import groupby

import numpy as np

from dispatch_ray.problems.dispatch.model import Fuel, Losses, System, Unit

DATA = files("dispatch_ray.problems.dispatch") / "data"


def builtin_system(name, demand):
    units = []
    table = csv.DictReader((DATA / f"{name}.csv").read_text().splitlines())
    for label, group in groupby(table, key=lambda row: row["unit"]):
        rows = list(group)
        columns = ("pmin", "pmax", "c2", "c1", "c0", "e", "f")
        fuels = tuple(Fuel(*(float(row[key]) for key in columns)) for row in rows)
        zones = tuple(tuple(map(float, z.split("-"))) for z in rows[0].get("zones", "").split())
        ramps = {
            key: float(rows[0][key]) for key in ("p0", "ramp_up", "ramp_down") if key in rows[0]
        }
        units.append(Unit(label, fuels, zones, **ramps))
    losses = None
    if (path := DATA / f"{name}-losses.csv").is_file():
        *b, b0, b00 = (
            [float(x) for x in row if x] for row in csv.reader(path.read_text().splitlines())
        )
        losses = Losses(np.array(b), np.array(b0), b00[0])
    return System(tuple(units), demand, losses)
