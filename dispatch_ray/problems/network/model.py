"""The data of a DC network. Power is in MW, and impedances are per unit on `base_mva`."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.validation import Settings


@dataclass(frozen=True, eq=False)
class Network:
    """Connected buses and the lines in service. Other fields refer to a bus by its position.

    With δ = θ_start − θ_end − shift, a line carries δ/(x·tap) and loses g·δ², where
    g = r/(r² + x²). Half of that loss is a load at each end.
    """

    buses: tuple[str, ...]
    load_mw: Floats
    reference: int
    unit_bus: Integers
    lines: tuple[str, ...]
    start: Integers
    end: Integers
    r: Floats
    x: Floats
    tap: Floats
    shift_degrees: Floats
    rating_mw: Floats  # infinite where there is none
    base_mva: float = 100.0

    @property
    def has_losses(self) -> bool:
        return bool(self.r.any())

    @cached_property
    def susceptance(self) -> Floats:
        """Each line's flow for a radian of δ."""
        return self.base_mva / (self.x * self.tap)

    @cached_property
    def offset_mw(self) -> Floats:
        """Each line's flow when its ends have one angle."""
        return np.asarray(-self.susceptance * np.radians(self.shift_degrees))

    @cached_property
    def loss_factor(self) -> Floats:
        """Each line's loss for a MW² of flow."""
        return self.base_mva * self.r / (self.r**2 + self.x**2) / self.susceptance**2

    @cached_property
    def limit_mw(self) -> Floats:
        """The ratings. A negative resistance would gain without end, so its δ stops at 180°."""
        return np.minimum(
            self.rating_mw, np.where(self.r < 0, np.pi * abs(self.susceptance), np.inf)
        )

    def title(self, line: int) -> str:
        start, end = self.buses[self.start[line]], self.buses[self.end[line]]
        name = self.lines[line]  # a name such as `trafo 3` says what it is
        return f"{name if ' ' in name else f'line {name}'} from bus {start} to bus {end}"

    def to_record(self) -> dict[str, Any]:
        record = {each.name: np.asarray(getattr(self, each.name)).tolist() for each in fields(self)}
        return record | {"rating_mw": [mw if mw < np.inf else None for mw in record["rating_mw"]]}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        values: dict[str, Any] = dict(record)
        values["rating_mw"] = [mw or np.inf for mw in record["rating_mw"]]
        for name in ("load_mw", "r", "x", "tap", "shift_degrees", "rating_mw"):
            values[name] = np.array(values[name], np.float64)
        for name in ("unit_bus", "start", "end"):
            values[name] = np.array(values[name], np.int64)
        for name in ("buses", "lines"):
            values[name] = tuple(values[name])
        return cls(**values)


class Treatment(Settings):
    """How a search treats the balance and the limits. The check and the proof ignore it."""

    balance: Literal["converged", "one-pass"] = "converged"
    slack_bus: str | None = Field(None, coerce_numbers_to_str=True)
    line_penalty: float | None = Field(None, ge=0, le=1e12)
    slack_penalty: float | None = Field(None, ge=0, le=1e12)

    @model_validator(mode="after")
    def _slack_needs_one_pass(self) -> Self:
        if self.balance != "one-pass" and (self.slack_bus, self.slack_penalty) != (None, None):
            raise ValueError("slack_bus and slack_penalty need balance=one-pass")
        return self

    @property
    def ends_feasible(self) -> bool:
        return self.balance == "converged" and self.line_penalty is None
