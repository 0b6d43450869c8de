"""A user's search options, and the plan that they make for a case."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from dispatch_ray.algorithms.registry import find_algorithm, users_algorithm
from dispatch_ray.core.algorithm import Algorithm
from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.plan import Archipelago, Budget, Plan
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.user_code import names_a_file, reference_for, resolve_reference
from dispatch_ray.studies.options import AlgorithmOptions, IslandOptions, StopOptions
from dispatch_ray.studies.settings_file import BUDGET_NAMES, read_settings

ISLAND_NAMES = tuple(IslandOptions.model_fields)


class SearchOptions(IslandOptions, StopOptions, AlgorithmOptions):
    """All options of a search. Jobs store them, and settings files and studies hold them."""

    _is_tuned: bool = PrivateAttr(False)

    @classmethod
    def gather(
        cls, values: Mapping[str, Any], place: str = "", base: Path = Path(), in_study: bool = False
    ) -> Self:
        """Like `parse`, but `settings` may name a file of options that the others override.

        The budget in a sweep's file is used only if no other is given. A study never uses it,
        because its algorithms are to have equal budgets.
        """
        values = dict(values)
        if isinstance(values.get("set"), Mapping):  # NumPy's scalars are not JSON
            values["set"] = {
                key: value.item() if isinstance(value, np.generic) else value
                for key, value in values["set"].items()
            }
        if values.get("algorithm") is not None:
            values |= _name_algorithms(values["algorithm"], place, base)
        if "settings" not in values:
            return cls.parse(values, place)
        path = base / str(values.pop("settings"))
        saved = read_settings(path, base, in_study or any(name in values for name in BUDGET_NAMES))
        options = cls.gather(saved.options, str(path), saved.folder)
        options = options.overridden_by(cls.parse(values, place))
        options._is_tuned = saved.is_tuned
        return options

    @property
    def is_tuned(self) -> bool:
        """Whether the options come from the settings file of a sweep."""
        return self._is_tuned

    def only(self, name: str) -> Self:
        """Return the options of one of several algorithms, as if it had been given alone."""
        (kind,) = self._classes([name])
        sources = {key: each for key, each in (self.sources or {}).items() if key == name} or None
        own = _parameters_for(kind, self.set)
        return self.model_copy(update={"algorithm": name, "set": own, "sources": sources})

    def with_all_objectives(self, problem: Problem, place: str = "") -> Problem:
        """Return the case with all of its objectives, if the algorithm is one for several."""
        if any(kind.several_objectives for kind in self.algorithm_classes(problem, place)):
            fuller = problem.multiobjective_form() or problem
            fuller.metadata = replace(fuller.metadata, altered=problem.metadata.altered)
            return fuller
        return problem

    def overridden_by(self, other: "SearchOptions") -> Self:
        given = other.model_dump(exclude_unset=True)
        kept = self.model_dump(exclude_unset=True)
        if "population" in other.set:
            kept.pop("population", None)
        # A plain `sigma` also overrides an earlier `dga.sigma`.
        newer = {*other.set, *(["population"] if other.population is not None else [])}
        older = {
            key: value for key, value in self.set.items() if key.rpartition(".")[2] not in newer
        }
        return self.model_validate(kept | given | {"set": older | other.set})

    def resolve(self, problem: Problem, place: str = "") -> Self:
        """Fill in every default, so that a later release reads the stored options the same way."""
        algorithms = self._algorithms(problem, place)
        islands = self.islands or len(algorithms)
        prefix = f"{place}: " if place else ""
        if islands < len(algorithms):
            raise InputError(f"{prefix}{len(algorithms)} algorithms need as many islands")
        for algorithm in algorithms:
            cause = _mismatch(algorithm, problem) or algorithm.why_unsupported(problem)
            if cause is None and islands > 1 and self.topology != "none":
                cause = algorithm.why_no_migration(self.migrants)
            if cause:
                raise InputError(
                    f"{prefix}{algorithm.name} cannot search {problem.metadata.name}: {cause}"
                )
        evaluations = self.evaluations
        if self.generations is None and not (evaluations or self.time_limit):
            evaluations = min(each.default_evaluations(problem) for each in algorithms)
        if evaluations is not None and evaluations < islands:
            raise InputError(f"{prefix}{evaluations} evaluations are too few for {islands} islands")
        several = len({algorithm.name for algorithm in algorithms}) > 1
        parameters = {
            f"{algorithm.name}.{name}" if several else name: value
            for algorithm in algorithms
            for name, value in algorithm.model_dump().items()
        }
        return self.model_copy(
            update={
                "algorithm": ",".join(algorithm.name for algorithm in algorithms),
                "set": parameters,
                "population": None,
                "evaluations": evaluations,
                "islands": islands,
                "migrate_every": self.migrate_every or problem.default_migrate_every,
            }
        )

    def warn_of_unused(self, problem: Problem, place: str = "") -> None:
        """Name each given option that another one leaves without effect."""
        islands = self.islands or len(self.algorithm_classes(problem, place))
        given = self.model_dump(exclude_defaults=True)
        names = ISLAND_NAMES[1:] if islands == 1 else ISLAND_NAMES[3:] * (self.topology == "none")
        cause = "there is one island. Add --islands" if islands == 1 else "the topology is none"
        causes = [
            f"--{name.replace('_', '-')} has no effect, as {cause}."
            for name in names
            if name in given
        ]
        for key, value in self.set.items():
            differs = self.population is not None and str(value) != str(self.population)
            if differs and key.rpartition(".")[2] == "population":
                used = self.population if key == "population" else value
                causes.append(
                    f"--population {self.population} and --set {key}={value} differ."
                    f" The population is {used}."
                )
        for text in causes:
            current_observer.get().warn(f"{place}: {text}" if place else text)

    def plan(self, problem: Problem) -> Plan:
        """Return the plan of resolved options."""
        assert self.islands and self.migrate_every
        target = None if self.target is None else problem.sense * self.target
        return Plan(
            self._algorithms(problem),
            Budget(self.generations, self.evaluations, self.time_limit, target, self.stagnation),
            Archipelago(
                self.islands,
                self.topology,
                self.migrate_every,
                self.migrants,
                self.emigrate,
                self.replace,
                self.migration_delay,
            ),
        )

    def algorithm_classes(self, problem: Problem, place: str = "") -> list[type[Algorithm]]:
        names = (problem.default_algorithm if self.algorithm is None else self.algorithm).split(",")
        return self._classes(names, place)

    def _classes(self, names: list[str], place: str = "") -> list[type[Algorithm]]:
        sources = self.sources or {}
        return [
            users_algorithm(resolve_reference(sources[name], name), place)
            if name in sources
            else find_algorithm(name, place)
            for name in map(str.strip, names)
        ]

    def refuse_unknown_parameters(self, classes: list[type[Algorithm]], place: str = "") -> None:
        known = [name for kind in classes for name in kind.model_fields]
        prefixed = [f"{kind.name}.{name}" for kind in classes for name in kind.model_fields]
        for key in self._parameters():
            if key not in known and key not in prefixed:
                owners = " or ".join(dict.fromkeys(kind.name for kind in classes))
                choices = prefixed if "." in key else dict.fromkeys(known)
                raise unknown_name(f"parameter of {owners},", key, choices, place)

    def _parameters(self) -> dict[str, Any]:
        return self.set | ({} if self.population is None else {"population": self.population})

    def _algorithms(self, problem: Problem, place: str = "") -> tuple[Algorithm, ...]:
        classes, given = self.algorithm_classes(problem, place), self._parameters()
        self.refuse_unknown_parameters(classes, place)
        return tuple(
            kind.parse(
                _parameters_for(kind, given), f"{place}: {kind.name}" if place else kind.name
            )
            for kind in classes
        )


def _name_algorithms(given: Any, place: str, base: Path) -> dict[str, Any]:
    """Turn one or more names, classes or `file.py:name` into `algorithm` and `sources`."""
    entries = list(given) if isinstance(given, list | tuple) else [given]
    if isinstance(given, str):
        entries = [entry.strip() for entry in given.split(",")]
        # A comma may also be part of a path.
        if names_a_file(given) and os.path.exists(base / given.rpartition(":")[0]):  # noqa: PTH110
            entries = [given]
    names = []
    sources: dict[str, str] = {}
    for entry in entries:
        if isinstance(entry, str) and not names_a_file(entry):
            names.append(entry)
            continue
        kind = users_algorithm(base / entry if names_a_file(entry) else entry, place)
        source = reference_for(kind, kind.name)
        if sources.setdefault(kind.name, source) != source:
            raise InputError(f"two algorithms are called {kind.name}. Give each its own name.")
        names.append(kind.name)
    return {"algorithm": ",".join(names)} | ({"sources": sources} if sources else {})


def _mismatch(algorithm: Algorithm, problem: Problem) -> str | None:
    if algorithm.several_objectives == (problem.objective_count > 1):
        return None
    if algorithm.several_objectives:
        return "it is for several objectives, and this case has one"
    count, fit = problem.objective_count, problem.default_algorithm
    return f"it is for one objective, and this case has {count}. Use {fit}."


def _parameters_for(kind: type[Algorithm], given: Mapping[str, Any]) -> dict[str, Any]:
    keys = [(name, key) for name in kind.model_fields for key in (name, f"{kind.name}.{name}")]
    return {name: given[key] for name, key in keys if key in given}


def flatten(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return resolved options as a flat dictionary, without those that had no effect."""
    unused = ("set", "sources", *(ISLAND_NAMES[1:] if settings["islands"] == 1 else ()))
    flat = {key: value for key, value in settings.items() if key not in unused} | settings["set"]
    return {key: value for key, value in flat.items() if value is not None}
