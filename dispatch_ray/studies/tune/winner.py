"""Writes a sweep's winner as a file for `--settings`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import tomlkit

from dispatch_ray.core.user_code import names_a_file
from dispatch_ray.studies.search_options import ISLAND_NAMES, SearchOptions
from dispatch_ray.studies.settings_file import SETTINGS_VERSION

SETTINGS_FILE = "best.toml"


def to_toml(by_case: Sequence[SearchOptions]) -> str:
    """Write the algorithm, its islands, and the budget if that was the same in all cases."""
    settings = by_case[0]
    top: dict[str, Any] = {
        "format_version": SETTINGS_VERSION,
        "tuned": True,
        "algorithm": _portable_name(settings),
    }
    budgets = {(each.evaluations, each.generations) for each in by_case}
    if len(budgets) == 1:
        top |= {"evaluations": settings.evaluations, "generations": settings.generations}
    if settings.islands != 1:
        top |= {name: getattr(settings, name) for name in ISLAND_NAMES}
    top["set"] = {name: value for name, value in settings.set.items() if value is not None}
    return tomlkit.dumps({name: value for name, value in top.items() if value is not None})


def _portable_name(settings: SearchOptions) -> str:
    """Name the user's own file from the current folder, which may have another path elsewhere."""
    source = (settings.sources or {}).get(str(settings.algorithm))
    if not names_a_file(source):
        return str(settings.algorithm)
    file, _, name = str(source).rpartition(":")
    with suppress(ValueError):  # On Windows, the file may be on another drive.
        file = PurePath(os.path.relpath(file)).as_posix()
    return f"{file}:{name}"
