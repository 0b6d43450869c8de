"""Finds an algorithm by name, importing only the one that is asked for."""

import re
from importlib import import_module
from inspect import isabstract
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from dispatch_ray.core.algorithm import Algorithm, Range
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.user_code import load_object, names_a_file

# Each package here lists its own algorithms, as `name: "module:Class"`.
ALGORITHMS = {
    name: f"{group.name}.{home}"
    for group in iter_modules([str(Path(__file__).parent)])
    if group.ispkg
    for name, home in import_module(f"{__package__}.{group.name}").ALGORITHMS.items()
}
# Reports and sweeps list an algorithm's parameters beside these.
_TAKEN = {"name", "algorithm", "case", "seed", "runs", "trial", "state", "value", "evaluations"}
_TAKEN |= {"seconds", "islands", "topology", "migrate_every", "migrants", "emigrate", "replace"}


def find_algorithm(name: str, place: str = "") -> type[Algorithm]:
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS, place)
    module, _, class_name = ALGORITHMS[name].partition(":")
    found: type[Algorithm] = getattr(import_module(f"{__package__}.{module}"), class_name)
    return found


def users_algorithm(source: Any, place: str = "") -> type[Algorithm]:
    """Return a user's class, given itself or as `file.py:name`, once it is seen to be fit."""
    from dispatch_ray.algorithms.method import Method

    prefix = f"{place}: " if place else ""
    kind = load_object(source) if names_a_file(source) else source
    if not (isinstance(kind, type) and issubclass(kind, Method)):
        raise InputError(
            f"{prefix}an algorithm is a name or a subclass of dispatch_ray.Method, with its"
            f" parameters in `set`, but {source!r:.80} is neither"
        )
    prefix += kind.__name__
    if isabstract(kind):
        raise InputError(f"{prefix} needs a method `generation(self, island)`")
    if not re.fullmatch(r"[\w-]{1,60}", str(kind.name)) or kind.name in ALGORITHMS:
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
