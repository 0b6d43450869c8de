"""Finds an algorithm by name, importing only the one that is asked for."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from dispatch_ray.core.algorithm import Algorithm
from dispatch_ray.core.errors import unknown_name

# Each package here lists its own algorithms, as `name: "module:Class"`.
ALGORITHMS = {
    name: f"{group.name}.{home}"
    for group in iter_modules([str(Path(__file__).parent)])
    if group.ispkg
    for name, home in import_module(f"{__package__}.{group.name}").ALGORITHMS.items()
}


def find_algorithm(name: str, place: str = "") -> type[Algorithm]:
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS, place)
    module, _, class_name = ALGORITHMS[name].partition(":")
    found: type[Algorithm] = getattr(import_module(f"{__package__}.{module}"), class_name)
    return found
