"""Reads a study, and reports any mistake in it before work begins."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import Path
from typing import Any

from pydantic import Field

from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.validation import Settings
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.catalogue import is_built_in
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.studies.options import SEARCH_NAMES, RunOptions, split_keys
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.solve_view import label_for
from dispatch_ray.tables import read_toml

_SEARCH = [name for name in SEARCH_NAMES if name != "algorithm"]
_MOST_RUNS = 2_000_000
_MOST_CELLS = 100_000


class Header(RunOptions):
    """`success` is how near the optimum a run must end to count as having found it."""

    format_version: int = Field(1, ge=1, le=1)
    name: str | None = None
    cases: list[Any] = Field(min_length=1, max_length=1000)
    algorithms: list[Any] = Field(min_length=1, max_length=1000)
    runs: int = Field(25, ge=1, le=1_000_000)
    success: float = Field(0.01, ge=0)


class Entry(Settings):
    name: Any = None
    label: str | None = Field(None, min_length=1, max_length=200)
    runs: int | None = Field(None, ge=1, le=1_000_000)


@dataclass(frozen=True)
class Study:
    """A cell is one case with one algorithm: its `case` number, `label`, `runs` and `search`."""

    name: str
    problems: list[Problem]
    request: dict[str, Any]


@dataclass(frozen=True)
class _Part:
    """A case's or an algorithm's entry in the file."""

    entry: Entry
    search: SearchOptions
    place: str
    written: Mapping[str, Any]
    """Its search options as they stand in the file."""


def read_study(source: Any, overrides: Mapping[str, Any]) -> Study:
    """Algorithm options override case options, which override top-level options."""
    if isinstance(source, Mapping):
        values, origin, base, stem = source, "the study", Path(), "study"
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        values, origin, base, stem = read_toml(path), str(path), path.parent, path.stem
    else:
        raise InputError(f"a study is a path or a dictionary, not {type(source).__name__}")
    own, search = split_keys(values, Header, _SEARCH, place=origin)
    header = Header.parse(own | dict(overrides), origin)
    if len(header.cases) * len(header.algorithms) > _MOST_CELLS:
        raise InputError(f"{origin}: a study may have {_MOST_CELLS:,} pairs of case and algorithm")
    common = SearchOptions.gather(search, origin, base, in_study=True)
    algorithms = [
        _read_algorithm(entry, f"{origin}, algorithm {number}", base)
        for number, entry in enumerate(header.algorithms, 1)
    ]

    problems = []
    cells: list[dict[str, Any]] = []
    for index, entry in enumerate(header.cases):
        problem, case = _read_case(entry, f"{origin}, case {index + 1}", base, algorithms)
        problems.append(problem)
        shared = common.overridden_by(case.search)
        _refuse_unused_parameters(shared, problem, algorithms, case.place)
        for algorithm in algorithms:
            cell = _cell(problem, shared, algorithm)
            runs = overrides.get("runs") or algorithm.entry.runs or case.entry.runs or header.runs
            cells.append({"case": index, "runs": runs} | cell)
        _refuse_repeats([cell["label"] for cell in cells[-len(algorithms) :]], "algorithms", origin)
    _refuse_repeats([problem.metadata.name for problem in problems], "cases", origin)
    if sum(cell["runs"] for cell in cells) > _MOST_RUNS:
        raise InputError(f"{origin}: a study may have {_MOST_RUNS:,} runs in all")
    # A study may well compare one island with several, under the same options.
    if all(cell["search"]["islands"] == 1 for cell in cells):
        common.warn_of_unused(problems[0], origin)
        for algorithm in algorithms:
            algorithm.search.warn_of_unused(problems[0], algorithm.place)
    request = {
        "cells": cells,
        "seed": header.seed,
        "prove": header.prove,
        "success": header.success,
    }
    return Study(header.name or stem, problems, request)


def _as_table(entry: Any, place: str) -> Mapping[str, Any]:
    if isinstance(entry, int | float | list | date | time | None):
        raise InputError(f"{place}: should be a name or a table, but is {entry!r}")
    return entry if isinstance(entry, Mapping) else {"name": entry}


def _read_case(
    entry: Any, place: str, base: Path, algorithms: list[_Part]
) -> tuple[Problem, _Part]:
    own, case_options, search = split_keys(
        _as_table(entry, place), Entry, CaseOptions, _SEARCH, place=place
    )
    part = _Part(
        Entry.parse(own, place),
        SearchOptions.gather(search, place, base, in_study=True),
        place,
        search,
    )
    source = part.entry.name
    if source is None:
        raise InputError(f"{place}: name is missing")
    if isinstance(source, str) and not is_built_in(source):
        source = base / source if "." in source or os.path.exists(base / source) else source  # noqa: PTH110
    for table in ("losses", "zones"):
        if isinstance(case_options.get(table), str):
            case_options[table] = base / case_options[table]
    try:
        options = CaseOptions.parse(case_options)
        if isinstance(options.demand, str):  # what is still text is the path of a table
            options = options.model_copy(update={"demand": base / options.demand})
        problem = problem_of(source, options)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    for algorithm in algorithms:
        problem = algorithm.search.with_all_objectives(problem, algorithm.place)
    label = part.entry.label or " ".join(
        filter(None, (problem.metadata.name, problem.metadata.altered))
    )
    problem.metadata = replace(problem.metadata, name=label)
    return problem, part


def _read_algorithm(entry: Any, place: str, base: Path) -> _Part:
    own, search = split_keys(_as_table(entry, place), Entry, _SEARCH, place=place)
    parsed = Entry.parse(own, place)
    if parsed.name is not None:
        search["algorithm"] = parsed.name
    return _Part(parsed, SearchOptions.gather(search, place, base, in_study=True), place, search)


def _parameter_names(problem: Problem, algorithm: _Part) -> list[str]:
    kinds = algorithm.search.algorithm_classes(problem, algorithm.place)
    return [p + name for kind in kinds for name in kind.model_fields for p in ("", f"{kind.name}.")]


def _refuse_unused_parameters(
    shared: SearchOptions, problem: Problem, algorithms: list[_Part], place: str
) -> None:
    known = dict.fromkeys(name for each in algorithms for name in _parameter_names(problem, each))
    for key in shared.set:
        if key not in known:
            raise unknown_name("parameter", key, known, place)


def _cell(problem: Problem, shared: SearchOptions, algorithm: _Part) -> dict[str, Any]:
    names = _parameter_names(problem, algorithm)
    usable = {key: value for key, value in shared.set.items() if key in names}
    search = shared.model_copy(update={"set": usable}).overridden_by(algorithm.search)
    resolved = search.resolve(problem, algorithm.place)
    own = algorithm.search.model_dump(exclude_unset=True, exclude={"algorithm", "sources"})
    if is_tuned := algorithm.search.is_tuned:  # Only what the study adds to the file is listed.
        own = {key: algorithm.written[key] for key in own if key in algorithm.written}
    changes = ["(tuned)"] * is_tuned + [f"{k}={v}" for k, v in (own.pop("set", {}) | own).items()]
    label = algorithm.entry.label or " ".join([str(resolved.algorithm), *changes])
    told = resolved.plan(problem).needs_optimum
    return {"label": label_for(label, told), "search": resolved.model_dump()}


def _refuse_repeats(labels: list[str], kind: str, origin: str) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"{origin}: two {kind} are called {label!r}. Give each its own label.")
