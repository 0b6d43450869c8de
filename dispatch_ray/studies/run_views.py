"""Single runs, and batches of them, in MLflow. Live logging and final logging share all of this."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.curves import growing_sample, island_curves, time_at, winning_island
from dispatch_ray.analysis.rates import rate_generations
from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.improvements import IslandSample, Timing
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.history import Curves
from dispatch_ray.store.tracked_run import Series, TrackedRun
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.views import ignored_tag, rate_tags

Row = Mapping[str, Any]
"""A run's entry in a result's `runs`, or in `runs.parquet`."""

MAX_RUNS = 1000
MAX_ISLANDS = 256
_MANY_ISLANDS = 16
# Each pair is the arguments `dense` and `ratio` of `growing_sample`.
_FINE, _NORMAL, _COARSE = (100, 1.025), (51, 1.15), (2, 1.5)
_COARSE_SAMPLE_STRIDE = 4
_RUN_METRICS = ("objective", "violation", "evaluations", "seconds")


@dataclass(frozen=True)
class JobSize:
    """Decides how much of a job is logged. `islands` counts those of all runs that have several."""

    runs: int
    islands: int

    @classmethod
    def of(cls, batches: Iterable[tuple[int, Mapping[str, Any]]]) -> "JobSize":
        """Each batch is a number of runs and their search options."""
        counts = [(runs, search.get("islands") or 1) for runs, search in batches]
        return cls(sum(runs for runs, _ in counts), sum(r * n for r, n in counts if n > 1))

    @property
    def shows_runs(self) -> bool:
        return self.runs <= MAX_RUNS

    @property
    def shows_islands(self) -> bool:
        return self.islands <= MAX_ISLANDS

    @property
    def note(self) -> str | None:
        if not self.shows_runs:
            return (
                f"This job has more than {MAX_RUNS:,} runs, so MLflow shows mean curves in place of"
                " single runs. Every run is in curves.parquet."
            )
        if not self.shows_islands:
            return (
                f"This job's runs have more than {MAX_ISLANDS} islands in all, so MLflow shows no"
                " curves of islands. They are in improvements.parquet and islands.parquet."
            )
        return None


@dataclass(frozen=True)
class Batch:
    """Runs that differ in their seed alone.

    `baseline` is None while f* may still change. The ACR is then left for a later description.
    """

    name: str
    problem: Problem
    params: Mapping[str, Any]
    baseline: Baseline | None
    size: JobSize

    def group(self, runs: Mapping[int, Any]) -> RunGroup:
        return RunGroup.of(self.problem.sense, self.baseline and self.baseline.objective, runs)

    def open_run(self, seed: int, curves: Curves, is_whole_job: bool = False) -> TrackedRun:
        """Describe a run as far as all its islands have come."""
        reached = int(curves.timing[-1, Timing.GENERATION]) if len(curves.timing) else 0
        run = self._run(seed, curves)
        run.is_open, run.ended, run.tags = True, None, {**run.tags, "status": "running"}
        if reached > 0 and len(curves.improvements):
            group = self.group({seed: curves})
            run.curves = self._curves(group, reached, is_whole_job, is_open=True)
            best = group.sense * group.curves[0].at(np.array([reached]))[0]
            found = "nothing feasible" if math.isnan(best) else self.quantity(best)
            run.description = f"Best so far, at generation {reached:,}: {found}."
        return run

    def finished_run(
        self, seed: int, curves: Curves, row: Row | None, is_whole_job: bool = False
    ) -> TrackedRun:
        """A sweep of an earlier release stored no `row` for its runs."""
        run, group = self._run(seed, curves), self.group({seed: curves})
        last = group.curves[0].last_generation
        run.curves = self._curves(group, last, is_whole_job, is_open=False)
        run.tags = {**run.tags, **self._rate_tags(group)}
        run.description = f"One run, with seed {seed}."
        if algorithms := self._island_algorithms():
            winner = winning_island(curves.improvements)
            run.tags |= {"winning_island": winner, "winning_algorithm": algorithms[winner]}
            run.description += f" Island {winner} ({algorithms[winner]}) found its best first."
        if row:
            run.seconds = row["seconds"]
            run.metrics = {name: row.get(name) for name in _RUN_METRICS}
            run.tags |= {name: row[name] for name in ("feasible", "stopped_by")}
            run.tags |= {"status": status_of([row])}
        return run

    def finished_runs(self, group: RunGroup, rows: Sequence[Row]) -> Iterator[TrackedRun]:
        for row in rows if self.size.shows_runs else ():
            yield self.finished_run(row["seed"], group.run(row["seed"]), row)

    def open_summary(self, level: str, started: float | None = None) -> TrackedRun:
        tags = {"level": level, "status": "running"} | ignored_tag(self.problem)
        return TrackedRun(self.name, started=started, is_open=True, params=self.params, tags=tags)

    def summary(self, level: str, group: RunGroup, rows: Sequence[Row], points: int) -> TrackedRun:
        """Describe the finished batch by its best objective and its mean curves."""
        started, ended = time_span(group.timing.values())
        # The steps must not depend on f*, which may become known only later.
        steps = rate_generations(group.curves, None, points)
        curves = {"best_objective": _series(group, "best_objective", steps)}
        if self.baseline:
            steps = rate_generations(group.curves, group.optimum_score, points)
            curves["acr"] = _series(group, "acr", steps)
        count = len(group.improvements)
        return TrackedRun(
            name=self.name,
            description=f"`objective` is the best of {count:,} runs. The curves are their mean.",
            started=started,
            ended=ended,
            seconds=sum(row["seconds"] for row in rows),
            params=self.params,
            metrics={"objective": best_objective(self.problem, rows)},
            tags={"level": level, "status": status_of(rows), "size_note": self.size.note}
            | ignored_tag(self.problem)
            | self._rate_tags(group),
            curves=curves,
        )

    def quantity(self, objective: float) -> str:
        return f"{objective:.10g} {self.problem.objective_unit}".rstrip()

    def _run(self, seed: int, curves: Curves) -> TrackedRun:
        started, ended = time_span([curves.timing])
        tags = {"level": "run"} | ignored_tag(self.problem)
        if self.size.shows_islands:
            tags |= {f"island_{i}.algorithm": a for i, a in enumerate(self._island_algorithms())}
        return TrackedRun(
            name=f"{self.name} seed {seed}",
            started=started,
            ended=ended,
            params={**self.params, "runs": None, "seed": seed},
            tags=tags,
        )

    def _island_algorithms(self) -> list[str]:
        count, names = self.params.get("islands") or 1, str(self.params["algorithm"]).split(",")
        return [names[i % len(names)] for i in range(count)] if count > 1 else []

    def _rate_tags(self, group: RunGroup) -> dict[str, Any]:
        return rate_tags(self.baseline, group) if self.baseline else {}

    def _curves(
        self, group: RunGroup, last: int, is_whole_job: bool, is_open: bool
    ) -> dict[str, Series]:
        """An open run's points end before generation `last`, and the finished run has them all."""

        def sample(density: tuple[int, float]) -> Integers:
            steps = growing_sample(last, *density)
            return steps if is_open else np.append(steps, last)

        steps = sample(_FINE if is_whole_job else _NORMAL)
        curves = {"best_objective": _series(group, "best_objective", steps)}
        if self.baseline and self.baseline.objective is not None:
            curves["acr"] = _series(group, "acr", steps)
        elif self.baseline and not is_open:  # The alternative rate depends on the run's length.
            curves["acr"] = _series(
                group, "acr", rate_generations(group.curves, None, steps.size + 3)
            )
        if self._island_algorithms() and self.size.shows_islands:
            (seed,) = group.improvements
            run, is_coarse = group.run(seed), self.size.islands > _MANY_ISLANDS
            curves |= _island_bests(run, group.sense, sample(_COARSE if is_coarse else _NORMAL))
            stride = _COARSE_SAMPLE_STRIDE if is_coarse else 1
            curves |= _island_samples(run, stride, last if is_open else None)
        return curves


def best_objective(problem: Problem, rows: Iterable[Row]) -> float | None:
    """Return the best checked objective of the feasible runs."""
    feasible = (row["objective"] for row in rows if row["feasible"])
    return min(feasible, key=lambda objective: problem.sense * objective, default=None)


def status_of(rows: Sequence[Row]) -> str | None:
    if not rows:
        return None
    return "feasible" if any(row["feasible"] for row in rows) else "infeasible"


def time_span(timings: Iterable[Floats]) -> tuple[float | None, float | None]:
    """Return when the first of these runs began and when the last ended, if that is known."""
    times = [timing[:, Timing.UNIX_TIME] for timing in timings if len(timing)]
    if not times:
        return None, None
    return float(min(own[0] for own in times)), float(max(own[-1] for own in times))


def unix_times(group: RunGroup, generations: Integers) -> Floats:
    """Return the time at which the last of the runs reached each generation."""
    times = [
        time_at(group.run(s).timing, generations, Timing.UNIX_TIME) for s in group.improvements
    ]
    return np.asarray(np.max(times, axis=0))


def _series(group: RunGroup, name: str, steps: Integers) -> Series:
    return Series(steps, group.mean_curves(steps)[name], unix_times(group, steps))


def _island_bests(run: Curves, sense: float, steps: Integers) -> dict[str, Series]:
    """An island that has stopped keeps its last value until the run ends."""
    times = time_at(run.timing, steps, Timing.UNIX_TIME)
    numbers = np.unique(run.improvements[:, 0]).astype(np.int64)
    return {
        f"island_{number}.best_objective": Series(steps, sense * curve.at(steps), times)
        for number, curve in zip(numbers, island_curves(run.improvements), strict=True)
    }


def _island_samples(run: Curves, stride: int, open_at: int | None) -> dict[str, Series]:
    curves = {}
    for number in np.unique(run.samples[:, IslandSample.ISLAND]).astype(np.int64):
        own = run.samples[run.samples[:, IslandSample.ISLAND] == number]
        is_kept = np.arange(len(own)) % stride == 0
        if open_at is None:
            is_kept[-1] = True
        else:
            is_kept &= own[:, IslandSample.GENERATION] < open_at
        steps = own[is_kept, IslandSample.GENERATION].astype(np.int64)
        times = time_at(run.timing, steps, Timing.UNIX_TIME)
        for column in (IslandSample.DIVERSITY, IslandSample.ACCEPTED_MIGRANTS):
            name = f"island_{number}.{column.name.lower()}"
            curves[name] = Series(steps, own[is_kept, column], times)
    return curves
