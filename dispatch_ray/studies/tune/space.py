"""What a sweep may change. A range is `{low, high, log}`, and a list holds choices.

With several algorithms, `algorithm` is a dimension too, and a parameter is named as in `de.scale`.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, Self, get_args

from pydantic import model_validator

from dispatch_ray.core.algorithm import Algorithm, Range
from dispatch_ray.core.choices import Emigration, Replacement, Topology
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.validation import Settings
from dispatch_ray.studies.search_options import ISLAND_NAMES, SearchOptions
from dispatch_ray.tables import read_toml

Space = dict[str, Any]

_WHOLE_ISLAND_OPTIONS = ("islands", "migrate_every", "migrants", "migration_delay")
_TYPICAL_ISLANDS, _MOST_ISLANDS, _MOST_MIGRANTS = 4, 16, 5


class _Interval(Settings):
    low: float
    high: float
    log: bool = False

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("low should be under high, and above zero with log")
        return self


def with_params(base: SearchOptions, params: Mapping[str, Any], place: str = "") -> SearchOptions:
    """Return the options of one trial. Of several algorithms, the first one is the default."""
    islands = {name: value for name, value in params.items() if name in ISLAND_NAMES}
    own = {name: value for name, value in params.items() if name not in ISLAND_NAMES}
    names = str(base.algorithm).split(",")
    chosen = own.pop("algorithm", names[0])
    if len(names) > 1:
        base = base.only(chosen)
        own = {name.rpartition(".")[2]: value for name, value in own.items()}
    return base.overridden_by(SearchOptions.parse(islands | {"set": own}, place))


def default_settings(base: SearchOptions, problem: Problem) -> SearchOptions:
    """Return the settings that the winner is compared with. Their budget is that of all trials."""
    names = str(base.algorithm).split(",")
    base.refuse_unknown_parameters(base.algorithm_classes(problem))
    each = [with_params(base, {"algorithm": name}).resolve(problem) for name in names]
    least = min(settings.evaluations or 0 for settings in each)
    return each[0].model_copy(update={"evaluations": least or None})


def build_space(
    base: SearchOptions, problems: Sequence[Problem], source: Any, tune_islands: bool = False
) -> Space:
    """Take the algorithms' ranges for the parameters that the user left open. Apply `source`."""
    kinds = base.algorithm_classes(problems[0])
    prefixes = {f"{kind.name}." if len(kinds) > 1 else "": kind for kind in kinds}
    space: Space = {"algorithm": [kind.name for kind in kinds]} if len(kinds) > 1 else {}
    for prefix, kind in prefixes.items():
        space |= {prefix + name: values for name, values in _own_space(base, kind).items()}
    place, changes = _read(source)
    if not (len(kinds) > 1 or kinds[0].tuning or changes or tune_islands):
        raise InputError(f"{kinds[0].name} has no `tuning`. Give it one, or give --space.")
    known = {p + name: (kind, name) for p, kind in prefixes.items() for name in kind.model_fields}
    for key, values in changes.items():
        owners = {full: own for full, own in known.items() if key in (full, own[1])}
        if key in ISLAND_NAMES:
            space[key] = _dimension(values, key in _WHOLE_ISLAND_OPTIONS, f"{place}, {key}")
        elif not owners:
            raise unknown_name("parameter", key, [*known, *ISLAND_NAMES], place)
        for full, (kind, name) in owners.items():
            space[full] = _dimension(values, _is_whole(kind, name), f"{place}, {key}")
    if tune_islands:
        space |= {
            n: v for n, v in _island_space(base, space, problems[0]).items() if n not in space
        }
    if not space:
        raise InputError(f"every parameter of {kinds[0].name} is set, so there is nothing to tune")
    for prefix, kind in prefixes.items():
        own = {n: v for n, v in space.items() if n.startswith(prefix) or n in ISLAND_NAMES}
        own = {name.removeprefix(prefix): values for name, values in own.items()}
        _check_extremes(own, with_params(base, {"algorithm": kind.name}), problems, place)
    _warn_of_unequal_budgets(base, space)
    return space


def _own_space(base: SearchOptions, kind: type[Algorithm]) -> Space:
    fixed = {key.removeprefix(f"{kind.name}.") for key in base.set}
    # With equal generations, the largest population would win by its larger budget.
    if base.population is not None or base.generations is not None:
        fixed.add("population")
    return {
        name: _dimension(
            asdict(values) if isinstance(values, Range) else values,
            _is_whole(kind, name),
            f"{kind.name}.tuning, {name}",
        )
        for name, values in kind.tuning.items()
        if name not in fixed
    }


def _is_whole(kind: type[Algorithm], name: str) -> bool:
    return name in kind.model_fields and kind.model_fields[name].annotation is int


def _island_space(base: SearchOptions, space: Space, problem: Problem) -> Space:
    """Return ranges for the island options that the user has not given."""
    if base.islands == 1 or (base.islands is None and base.generations is not None):
        raise InputError(
            "--tune-islands needs --islands of 2 or more"
            + " with --generations, since more islands would get a larger budget"
            * (not base.islands)
        )
    settings, islands = default_settings(base, problem), base.islands or _TYPICAL_ISLANDS
    (algorithm,) = settings.plan(problem).algorithms
    # The longest epoch still lets a typical run migrate once.
    longest = problem.default_migrate_every
    if settings.generations is not None or algorithm.batch_size > 1:
        spent = (settings.evaluations or 0) // (islands * algorithm.batch_size)
        longest = max((settings.generations or spent) // 2, 2)
    populations = [_edges(v) for name, v in space.items() if name.endswith("population")]
    smallest = min((min(each) for each in populations), default=_MOST_MIGRANTS + 1)
    possible = range(1, min(_MOST_MIGRANTS, int(smallest) - 1) + 1)
    migrants = max((n for n in possible if not algorithm.why_no_migration(n)), default=1)
    ranges: Space = {
        "islands": {"low": 2, "high": _MOST_ISLANDS, "log": True},
        "topology": [name for name in get_args(Topology) if name != "none"],
        "migrate_every": {"low": max(longest // 100, 1), "high": longest, "log": True},
        "migrants": {"low": 1, "high": migrants, "log": False} if migrants > 1 else [1],
        "emigrate": list(get_args(Emigration)),
        "replace": list(get_args(Replacement)),
    }
    return {name: values for name, values in ranges.items() if name not in base.model_fields_set}


def _warn_of_unequal_budgets(base: SearchOptions, space: Space) -> None:
    sizes = [name for name in space if name.rpartition(".")[2] in ("population", "islands")]
    if "algorithm" in space and base.population is None:
        sizes.append("algorithm")
    if base.generations is not None and base.evaluations is None and sizes:
        current_observer.get().warn(
            f"With --generations, a trial's evaluations depend on its {sizes[0]}, so the sweep"
            " favours the trials that get more. --evaluations gives all the same budget."
        )


def _read(source: Any) -> tuple[str, Mapping[str, Any]]:
    if source is None or isinstance(source, Mapping):
        return "the search space", source or {}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"space should be a path or a dictionary, but is {source!r}")
    return str(source), read_toml(source)


def _dimension(values: Any, whole: bool, place: str) -> Any:
    if isinstance(values, Mapping):
        interval = _Interval.parse(values, place, "key")
        if whole and not (interval.low.is_integer() and interval.high.is_integer()):
            raise InputError(f"{place}: low and high should be whole numbers")
        kind = int if whole else float
        return {"low": kind(interval.low), "high": kind(interval.high), "log": interval.log}
    choices = list(values) if isinstance(values, list | tuple) else [values]
    if not choices or not all(isinstance(choice, str | int | float) for choice in choices):
        raise InputError(f"{place}: should be a value, a list of values or {{low, high}}")
    if len({isinstance(choice, str) for choice in choices}) > 1:
        raise InputError(f"{place}: the choices mix numbers and text")
    return choices


def _edges(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [values["low"], values["high"]]


def _check_extremes(
    space: Space, base: SearchOptions, problems: Sequence[Problem], place: str
) -> None:
    """Refuse now a space in which some trial would be refused later."""
    edges = {name: _edges(values) for name, values in space.items()}
    corners = [{name: value} for name, values in edges.items() for value in values]
    for corner in corners:
        with_params(base, corner, place).resolve(problems[0], place)
    most_migration: Space = {
        name: extreme(map(float, edges[name]))
        for name, extreme in (("islands", max), ("migrants", max), ("population", min))
        if name in edges
    }
    idle = [name for name in ISLAND_NAMES[1:] if name in space]
    if idle and most_migration.get("islands", base.islands or 1) == 1:
        raise InputError(f"{place}: {idle[0]} has no effect on one island. Give --islands.")
    for problem in problems:
        with_params(base, most_migration, place).resolve(problem, place)
