"""Finds an algorithm by name, importing only the one that is asked for."""

import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from inspect import isabstract
from pathlib import Path
from pkgutil import iter_modules, resolve_name
from typing import Any, cast

from dispatch_ray.core.algorithm import Algorithm, Range
from dispatch_ray.core.errors import InputError, shown, unknown_name
from dispatch_ray.core.user_code import load_object, names_a_file

# The main job's groups come first, so that finding its algorithms imports no other.
_GROUPS = sorted(
    (group.name for group in iter_modules([str(Path(__file__).parent)]) if group.ispkg),
    key=lambda name: (name not in ("dispatch", "general"), name),
)
# Reports and sweeps list an algorithm's parameters beside these.
_TAKEN = {"name", "algorithm", "case", "seed", "runs", "trial", "state", "value", "evaluations"}
_TAKEN |= {"seconds", "islands", "topology", "migrate_every", "migrants", "emigrate", "replace"}


def _listed() -> Iterator[tuple[str, str]]:
    """Each package here lists its own algorithms, as `name: "module:Class"`."""
    for group in _GROUPS:
        for name, home in import_module(f"{__package__}.{group}").ALGORITHMS.items():
            yield name, f"{__package__}.{group}.{home}"


def algorithm_names() -> list[str]:
    return [name for name, _ in _listed()]


@cache
def _class_of(name: str) -> type[Algorithm] | None:
    home = next((home for listed, home in _listed() if listed == name), None)
    return None if home is None else cast(type[Algorithm], resolve_name(home))


def find_algorithm(name: str, place: str = "") -> type[Algorithm]:
    found = _class_of(name)
    if found is None:
        raise unknown_name("algorithm", name, algorithm_names(), place)
    return found


def users_algorithm(source: Any, place: str = "") -> type[Algorithm]:
    """Return a user's class, given itself or as `file.py:name`, once it is seen to be fit."""
    from dispatch_ray.algorithms.method import Method

    prefix = f"{place}: " if place else ""
    kind = load_object(source) if names_a_file(source) else source
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        raise InputError(
            f"{prefix}an algorithm is a name or a subclass of dispatch_ray.Method, with its"
            f" parameters in `set`, but {shown(source)} is neither"
        )
    prefix += kind.__name__
    if isabstract(kind):
        raise InputError(f"{prefix} needs a method `generation(self, island)`")
    if not re.fullmatch(r"[\w-]{1,60}", str(kind.name)) or kind.name in algorithm_names():
        raise InputError(f"{prefix} needs a short name of its own, not {kind.name!r}")
    for name, field in kind.model_fields.items():
        if hasattr(Method, name) or name in _TAKEN:
            raise InputError(f"{prefix} cannot have a parameter called {name!r}. Rename it.")
        if field.is_required() or not isinstance(field.default, int | float | str | None):
            raise InputError(f"{prefix}: {name} needs a default that is a number or a text")
    for name, values in kind.tuning.items():
        if name not in kind.model_fields:
            raise unknown_name("parameter", name, kind.model_fields, f"{prefix}.tuning")
        if not isinstance(values, Range | tuple | list):
            raise InputError(f"{prefix}.tuning: {name} should be a Range or a tuple of choices")
    return kind
