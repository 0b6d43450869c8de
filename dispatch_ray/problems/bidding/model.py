"""A market: one company's plants, and its rivals' offers in each scenario."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.validation import Settings


class Relaxing(Settings):
    """How the lifted relaxations bound their variables, and whether they drop idle cuts."""

    bounds: Literal["tight", "plain"] = "tight"
    purge: bool = False


@dataclass(frozen=True, eq=False)
class Market:
    """Power is in MW. The rivals' arrays have a row a scenario, padded with zero capacity."""

    plants: tuple[str, ...]
    capacity: Floats
    cost: Floats
    scenarios: tuple[str, ...]
    probability: Floats
    demand: Floats
    rival_capacity: Floats
    rival_bid: Floats

    @property
    def slack(self) -> Floats:
        """The shortfall within which demand counts as met, so that rounding sets no price."""
        return 1e-11 * self.demand

    def least_cost(self, sold: Floats) -> Floats:
        """Return the cost of producing `sold` MW from the company's cheapest plants."""
        order = np.argsort(self.cost)
        sizes = np.r_[0, self.capacity[order]]
        costs: Floats = np.interp(
            sold, sizes.cumsum(), (sizes * np.r_[0, self.cost[order]]).cumsum()
        )
        return costs

    def to_record(self) -> dict[str, Any]:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return {k: list(v) if isinstance(v, tuple) else v.tolist() for k, v in parts.items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            name: tuple(values) if name in ("plants", "scenarios") else np.array(values, float)
            for name, values in record.items()
        }
        return cls(**parts)
