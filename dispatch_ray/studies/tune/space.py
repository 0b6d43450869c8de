"""What a sweep may change. A range is `{low, high, log}`, and a list holds choices."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, Self

from pydantic import model_validator

from dispatch_ray.core.algorithm import Range
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.validation import Settings
from dispatch_ray.studies.search_options import ISLAND_NAMES, SearchOptions
from dispatch_ray.tables import read_toml

Space = dict[str, Any]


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
    islands = {name: value for name, value in params.items() if name in ISLAND_NAMES}
    own = {name: value for name, value in params.items() if name not in ISLAND_NAMES}
    return base.overridden_by(SearchOptions.parse(islands | {"set": own}, place))


def build_space(base: SearchOptions, problems: Sequence[Problem], source: Any) -> Space:
    """Take the algorithm's ranges for the parameters that the user left open. Apply `source`."""
    kinds = base.algorithm_classes(problems[0])
    if len(kinds) > 1:
        raise InputError("tune takes one algorithm at a time")
    fixed = {key.rpartition(".")[2] for key in base.set}
    fixed |= {"population"} if base.population is not None else set()
    whole = {name for name, field in kinds[0].model_fields.items() if field.annotation is int}
    whole |= {"islands", "migrate_every", "migrants", "migration_delay"}
    space: Space = {
        name: _dimension(
            asdict(values) if isinstance(values, Range) else values,
            name in whole,
            f"{kinds[0].name}.tuning, {name}",
        )
        for name, values in kinds[0].tuning.items()
        if name not in fixed
    }
    place, changes = _read(source)
    if not kinds[0].tuning and not changes:
        raise InputError(f"{kinds[0].name} has no `tuning`. Give it one, or give --space.")
    for name, values in changes.items():
        if name not in kinds[0].model_fields and name not in ISLAND_NAMES:
            raise unknown_name("parameter", name, [*kinds[0].model_fields, *ISLAND_NAMES], place)
        space[name] = _dimension(values, name in whole, f"{place}, {name}")
    if not space:
        raise InputError(f"every parameter of {kinds[0].name} is set, so there is nothing to tune")
    _check_extremes(space, base, problems, place)
    return space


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


def _check_extremes(
    space: Space, base: SearchOptions, problems: Sequence[Problem], place: str
) -> None:
    """Refuse now a space in which some trial would be refused later."""
    edges = {n: v if isinstance(v, list) else [v["low"], v["high"]] for n, v in space.items()}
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
