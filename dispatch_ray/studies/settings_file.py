"""Reads the file that `--settings` names. A sweep writes such a file for its winner."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.user_code import names_a_file
from dispatch_ray.tables import read_toml

SETTINGS_VERSION = 1
BUDGET_NAMES = ("generations", "evaluations", "time_limit")


class SettingsFile(NamedTuple):
    options: dict[str, Any]
    is_tuned: bool
    folder: Path
    """The folder from which it names the file of the user's own algorithm."""


def read_settings(path: Path, base: Path, has_budget: bool) -> SettingsFile:
    """Read the file. If the user `has_budget` already, it replaces a sweep's whole budget."""
    options = read_toml(path)
    if options.pop("format_version", SETTINGS_VERSION) != SETTINGS_VERSION:
        raise InputError(f"{path}: its format_version needs a newer dispatch-ray")
    if "settings" in options:
        raise InputError(f"{path}: a settings file cannot name another")
    if not isinstance(is_tuned := options.pop("tuned", False), bool):
        raise InputError(f"{path}: tuned should be true or false")
    if is_tuned and has_budget:
        options = {name: value for name, value in options.items() if name not in BUDGET_NAMES}
    # A sweep names the file from the project's folder, which usually holds the store.
    folders = [path.parent, base, Path(), *path.absolute().parents] if is_tuned else []
    algorithm = options.get("algorithm")
    file = str(algorithm).rpartition(":")[0] if names_a_file(algorithm) else ""
    folder = next((each for each in folders if os.path.isfile(each / file)), path.parent)  # noqa: PTH113
    return SettingsFile(options, is_tuned, folder)
