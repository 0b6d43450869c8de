"""The Parquet files that record how each run of a job proceeded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from dispatch_kernels.data import INFEASIBLE
from dispatch_ray.analysis.curves import Curve, evaluations_at, mean_at, run_curve, time_at
from dispatch_ray.analysis.rates import convergence_rate, why_no_rate
from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.improvements import Improvement, IslandSample, Timing
from dispatch_ray.islands.history import Curves
from dispatch_ray.islands.records import RunResult
from dispatch_ray.store.folders import JobFolder, Writers
from dispatch_ray.store.tables import Columns, read_parquet, write_parquet

IMPROVEMENTS, CURVES, RUNS = "improvements.parquet", "curves.parquet", "runs.parquet"
TIMING, ISLANDS = "timing.parquet", "islands.parquet"
_FIELDS = ("island", "generation", "evaluations")
_ROWS_AT_ONCE = 1 << 15
_COUNTS = ("island", "generation", "accepted_migrants")


@dataclass
class RunGroup:
    """Runs that differ in their seed alone. `optimum` is the objective that their ACR aims at."""

    sense: float
    optimum: float | None
    improvements: Mapping[int, Floats]
    keys: Mapping[str, Any] = field(default_factory=dict)
    timing: Mapping[int, Floats] = field(default_factory=dict)
    """The columns of `Timing`, by seed. A run that an earlier release finished has none."""
    samples: Mapping[int, Floats] = field(default_factory=dict)
    """The columns of `IslandSample`, by seed. A run with one island has none."""

    @classmethod
    def of(
        cls,
        sense: float,
        optimum: float | None,
        runs: Mapping[int, RunResult | Curves],
        keys: Mapping[str, Any] | None = None,
    ) -> "RunGroup":
        improvements = {seed: run.improvements for seed, run in runs.items()}
        timing = {seed: run.timing for seed, run in runs.items()}
        samples = {seed: run.samples for seed, run in runs.items()}
        return cls(sense, optimum, improvements, keys or {}, timing, samples)

    @cached_property
    def curves(self) -> list[Curve]:
        return [run_curve(rows) for rows in self.improvements.values()]

    @property
    def optimum_score(self) -> float | None:
        return None if self.optimum is None else self.sense * self.optimum

    def only(self, seed: int) -> "RunGroup":
        return RunGroup.of(self.sense, self.optimum, {seed: self.run(seed)}, self.keys)

    def run(self, seed: int) -> Curves:
        samples = self.samples.get(seed, np.empty((0, len(IslandSample))))
        timing = self.timing.get(seed, np.empty((0, len(Timing))))
        return Curves(self.improvements[seed], samples, timing)

    def mean_curves(self, generations: Integers) -> dict[str, Floats]:
        return {
            "best_objective": self.sense * mean_at(self.curves, generations),
            "acr": convergence_rate(self.curves, generations, self.optimum_score),
        }

    def rate_note(self) -> str | None:
        """Return a sentence that says why there is no ACR curve, or None if there is one."""
        reason = why_no_rate(self.curves, self.optimum_score)
        return reason and f"There is no ACR curve: {reason}."


def curve_writers(groups: Sequence[RunGroup]) -> Writers:
    writers = {
        IMPROVEMENTS: partial(write_improvements, groups=groups),
        CURVES: partial(write_curves, groups=groups),
    }
    for name, columns, tables in (
        (TIMING, Timing, [group.timing for group in groups]),
        (ISLANDS, IslandSample, [group.samples for group in groups]),
    ):
        parts = [
            _table_columns(group.keys, columns, own)
            for group, own in zip(groups, tables, strict=True)
            if any(map(len, own.values()))
        ]
        if parts:
            writers[name] = partial(write_parquet, parts=parts)
    return writers


def write_improvements(path: Path, groups: Sequence[RunGroup]) -> None:
    write_parquet(path, map(_improvement_columns, groups))


def write_curves(path: Path, groups: Sequence[RunGroup]) -> None:
    parts = (part for group in groups for part in _dense_parts(group))
    write_parquet(path, parts, smooth=("generation", "acr", "evaluations", "seconds"))


def read_improvements(path: Path, senses: Sequence[float], *key: str) -> list[dict[int, Floats]]:
    """Return each group's rows by seed. The column `key`, if given, numbers the groups.

    `senses` has an entry for each group that is wanted. Later groups are left out.
    """
    groups = _read_by_seed(path, (*_FIELDS, "best_objective"), len(senses), key)
    for sense, group in zip(senses, groups, strict=True):
        for rows in group.values():
            scores = rows[:, Improvement.BEST_SCORE]
            scores[:] = np.nan_to_num(sense * scores, nan=INFEASIBLE)
    return groups


def read_groups(
    folder: JobFolder, senses: Sequence[float], optima: Sequence[float | None], *key: str
) -> list[RunGroup]:
    """Return the groups of a stored job with their timing and samples, as `read_improvements`."""
    timing = _read_table(folder.path / TIMING, Timing, len(senses), key)
    samples = _read_table(folder.path / ISLANDS, IslandSample, len(senses), key)
    improvements = read_improvements(folder.path / IMPROVEMENTS, senses, *key)
    return [
        RunGroup(senses[i], optima[i], improvements[i], {}, timing[i], samples[i])
        for i in range(len(senses))
    ]


def _read_table(
    path: Path, columns: type[IntEnum], count: int, key: Sequence[str]
) -> list[dict[int, Floats]]:
    """A job has no such file if none of its runs has a row for it."""
    if not path.exists():
        return [{} for _ in range(count)]
    return _read_by_seed(path, [column.name.lower() for column in columns], count, key)


def _read_by_seed(
    path: Path, names: Sequence[str], count: int, key: Sequence[str]
) -> list[dict[int, Floats]]:
    seed, *columns = read_parquet(path, ("seed", *names, *key))
    number = columns.pop() if key else np.zeros(seed.size, np.int64)
    rows = np.column_stack(columns).astype(float, copy=False)
    starts = np.flatnonzero(np.r_[True, (np.diff(seed) != 0) | (np.diff(number) != 0)])
    groups: list[dict[int, Floats]] = [{} for _ in range(count)]
    for start, own in zip(starts, np.split(rows, starts[1:]), strict=True):
        if number[start] < count:
            groups[number[start]][int(seed[start])] = own
    return groups


def _table_columns(
    keys: Mapping[str, Any], columns: type[IntEnum], by_seed: Mapping[int, Floats]
) -> Columns:
    rows = np.concatenate(list(by_seed.values()))
    named = {column.name.lower(): rows[:, column] for column in columns}
    return {
        **keys,
        "seed": np.repeat(list(by_seed), [len(own) for own in by_seed.values()]),
        **{name: own.astype(np.int64) if name in _COUNTS else own for name, own in named.items()},
    }


def _improvement_columns(group: RunGroup) -> Columns:
    rows = np.concatenate(list(group.improvements.values()))
    lengths = [len(own) for own in group.improvements.values()]
    scores = rows[:, Improvement.BEST_SCORE]
    return {
        **group.keys,
        "seed": np.repeat(list(group.improvements), lengths),
        **{name: rows[:, Improvement[name.upper()]].astype(np.int64) for name in _FIELDS},
        "best_objective": np.where(scores < INFEASIBLE, group.sense * scores, np.nan),
    }


def _dense_parts(group: RunGroup) -> Iterator[Columns]:
    """Yield a row for every generation of every run, in parts of a bounded size."""
    waiting: list[dict[str, Any]] = []
    for seed, curve in zip(group.improvements, group.curves, strict=True):
        run = group.run(seed)
        for start in range(0, curve.last_generation + 1, _ROWS_AT_ONCE):
            steps = np.arange(start, min(start + _ROWS_AT_ONCE, curve.last_generation + 1))
            waiting.append(
                {
                    "seed": np.full(steps.size, seed),
                    "generation": steps,
                    "best_objective": group.sense * curve.at(steps),
                    "acr": convergence_rate([curve], steps, group.optimum_score),
                    "evaluations": evaluations_at(run.improvements, steps),
                    "seconds": time_at(run.timing, steps, Timing.SECONDS).astype(np.float32),
                }
            )
            if sum(part["seed"].size for part in waiting) >= _ROWS_AT_ONCE:
                yield _joined(group, waiting)
                waiting = []
    if waiting:
        yield _joined(group, waiting)


def _joined(group: RunGroup, parts: list[dict[str, Any]]) -> Columns:
    return {**group.keys, **{name: np.concatenate([p[name] for p in parts]) for name in parts[0]}}
