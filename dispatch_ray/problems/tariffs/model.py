"""A retailer's price rules and a household's day."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.validation import Settings

POWER_SLACK_KW = 1e-9
SAME_DISCOMFORT = 1e-6
_CELLS_AT_ONCE = 2**16  # few enough to stay in the processor's cache


class Attitude(Settings):
    attitude: Literal["optimistic", "pessimistic"] = "optimistic"


class Variant(Attitude):
    """What a user may choose about a folder, whose windows may have two columns to pick rows by."""

    discomfort: bool = False
    scenario: str | int | None = None
    profile: str | int | None = None

    @property
    def choices(self) -> dict[str, str | None]:
        given = {"scenario": self.scenario, "profile": self.profile}
        return {column: None if name is None else str(name) for column, name in given.items()}


class Options(NamedTuple):
    """Every start of every appliance, in that order, with what its cycle adds to the day."""

    appliance: Integers
    start: Integers
    load: Floats
    discomfort: Floats


@dataclass(frozen=True, eq=False)
class Tariff:
    """Power is in kW and prices are per kWh. Slots count from 1, and windows include both ends.

    `period_of` gives each slot's period, and `kwh` turns one household's kW in a slot into all
    households' energy. `cycles` and `discomfort` have a row an appliance; cycles are padded.
    """

    periods: tuple[str, ...]
    period_of: Integers
    low: Floats
    high: Floats
    average: float
    kwh: float
    base_load: Floats
    power_limit: Floats
    spot_price: Floats
    appliances: tuple[str, ...]
    cycles: Floats
    length: Integers
    first: Integers
    last: Integers
    discomfort: Floats
    two_objectives: bool
    optimistic: bool

    @cached_property
    def share(self) -> Floats:
        """Each period's weight in the average price."""
        return np.bincount(self.period_of) / self.period_of.size

    @property
    def start_counts(self) -> Integers:
        return self.last - self.first - self.length + 2

    @cached_property
    def price_scale(self) -> float:
        return float(np.abs([self.low, self.high]).max()) or 1.0

    @cached_property
    def tie(self) -> float:
        """Bills that agree to ten digits tie: to 1e-6, when they are in the thousands."""
        bill = self.kwh * self.price_scale * (np.abs(self.base_load).sum() + self.cycles.sum())
        return float(10.0 ** (math.floor(math.log10(bill or 1.0)) - 9))

    @cached_property
    def options(self) -> Options:
        appliance = np.repeat(np.arange(len(self.appliances)), self.start_counts)
        start = self.first[appliance] + np.concatenate(list(map(np.arange, self.start_counts)))
        load, discomfort = np.zeros((start.size, self.period_of.size)), np.zeros(start.size)
        for row, j in enumerate(appliance):
            slots = slice(start[row] - 1, start[row] - 1 + self.length[j])
            load[row, slots] = self.cycles[j, : self.length[j]]
            discomfort[row] = self.discomfort[j, slots].sum()
        return Options(appliance, start, load, discomfort)

    def energy(self, load: Floats) -> Floats:
        """Return the kWh in each period, for loads whose last axis is the slots."""
        return self.kwh * load @ np.eye(len(self.periods))[self.period_of]

    def purchase_cost(self, load: Floats) -> Floats:
        return self.kwh * load @ self.spot_price

    def dearest(self, energy: Floats) -> Floats:
        """Return, for each row of energy, the lawful prices that charge it most: a knapsack."""
        order = np.argsort(-energy / self.share, axis=1, kind="stable")
        room = ((self.high - self.low) * self.share)[order]
        spare = self.average - self.share @ self.low - (room.cumsum(axis=1) - room)
        raised = np.empty_like(room)
        np.put_along_axis(raised, order, np.clip(spare, 0, room), 1)
        return self.low + raised / self.share

    def highest_bill(self, energy: Floats) -> Floats:
        parts = np.array_split(energy, 1 + energy.size // _CELLS_AT_ONCE)
        return np.concatenate([(self.dearest(part) * part).sum(axis=1) for part in parts])

    def to_record(self) -> dict[str, Any]:
        return {field.name: np.array(getattr(self, field.name)).tolist() for field in fields(self)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            name: np.array(value) if isinstance(value, list) else value
            for name, value in record.items()
        }
        parts.update(periods=tuple(record["periods"]), appliances=tuple(record["appliances"]))
        return cls(**parts)
