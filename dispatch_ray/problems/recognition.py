"""Tells which family a user's path or Python object belongs to, without importing any family."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dispatch_ray.problems.folder_names import holds_any
from dispatch_ray.problems.tables import side_table

_PGLIB_KEYS = (b'"time_periods"', b'"thermal_generators"', b'"renewable_generators"', b'"reserves"')
_NETWORK_MARKS = {
    ".m": ("matpower", (b"mpc.", b"baseMVA")),
    ".json": ("pandapower", (b"pandapower",)),
}


def family_of(source: Any) -> str:
    # A public class, such as `Model`, belongs to the family whose package defines it.
    for kind in type(source).__mro__:
        if kind.__module__.startswith(f"{__package__}."):
            return kind.__module__.split(".")[2]
    if holds_any(source, "own", "rivals"):
        return "bidding"
    if is_pglib(source) or (isinstance(source, Path) and side_table(source, "hours")):
        return "commitment"
    if network_format(source):
        return "network"
    if holds_any(source, "price_periods", "appliance_cycles", "comfort_windows"):
        return "tariffs"
    return "dispatch"


def is_pglib(source: Any) -> bool:
    if isinstance(source, Path):
        return source.suffix.lower() == ".json" and _has_mark(source, _PGLIB_KEYS, 2**16)
    return isinstance(source, Mapping) and "thermal_generators" in source


def network_format(source: Any) -> str | None:
    """Return `matpower`, `pandapower` or `tables`, or None if it is no network."""
    if not isinstance(source, Path):
        return "pandapower" if type(source).__name__ == "pandapowerNet" else None
    suffix = source.suffix.lower()
    if suffix in _NETWORK_MARKS:
        kind, marks = _NETWORK_MARKS[suffix]
        return kind if _has_mark(source, marks, 2**23) else None
    has_sides = suffix != ".toml" and (side_table(source, "lines") or side_table(source, "buses"))
    return "tables" if has_sides else None


def _has_mark(path: Path, marks: tuple[bytes, ...], size: int) -> bool:
    """Whether a mark is in the file's first `size` bytes, UTF-16 too. A pipe is left unread."""
    if os.path.isfile(path):  # noqa: PTH113 - never raises
        with suppress(OSError), path.open("rb") as file:
            start = file.read(size).replace(b"\0", b"")
            return any(mark in start for mark in marks)
    return False
