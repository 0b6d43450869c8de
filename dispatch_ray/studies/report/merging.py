"""Merges the runs of several jobs into one comparison.

Two cases are one if they have the same name and the same data. Two algorithms on a case are one
if they have the same settings, and then each seed counts once. Different things that have the
same name get longer names.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import Proof, gap_tolerance
from dispatch_ray.studies.baseline import beats
from dispatch_ray.studies.compare.comparison import (
    DEFAULT_SUCCESS,
    CaseRuns,
    Comparison,
    Run,
    Series,
)
from dispatch_ray.studies.curve_files import RunGroup
from dispatch_ray.studies.report.jobs import StoredJob, Warn
from dispatch_ray.studies.summary import gap_is_closed


@dataclass
class _Algorithm:
    """The runs that have been gathered for one algorithm on one case."""

    first: Series
    settings: dict[str, Any]
    sources: list[tuple[StoredJob, Series]] = field(default_factory=list)


def merge(jobs: Sequence[StoredJob], warn: Warn) -> tuple[Comparison, int]:
    """Return the comparison, and the number of runs that were left out as repeats."""
    gathered: dict[tuple[str, str], list[tuple[StoredJob, CaseRuns]]] = {}
    for job in jobs:
        for case in job.cases:
            gathered.setdefault((case.name, job.data_key(case.problem)), []).append((job, case))
    problems = [parts[0][1].problem for parts in gathered.values()]
    traits = [p.settings() | {"objectives": p.objective_count} for p in problems]
    names = _distinct([name for name, _ in gathered], traits, "cases with different data", warn)
    for problem, name in zip(problems, names, strict=True):
        problem.metadata = replace(problem.metadata, name=name)

    cases = [_merge_case(parts, warn) for parts in gathered.values()]
    repeated = _count_runs([c for job in jobs for c in job.cases]) - _count_runs(cases)
    if repeated:
        warn(f"Runs with the same case, settings and seed count once. Left out: {repeated:,}.")
    studies = [job.job.request for job in jobs if job.result.verb == "run"]
    successes = [request["success"] for request in studies] or [DEFAULT_SUCCESS]
    if len(set(successes)) > 1:
        warn(f"The studies differ in `success`. The report uses the first, {successes[0]:g}.")
    return Comparison(cases, successes[0]), repeated


def _count_runs(cases: Sequence[CaseRuns]) -> int:
    return sum(len(series.runs) for case in cases for series in case.series)


def _distinct(
    names: Sequence[str], traits: Sequence[Mapping[str, Any]], kind: str, warn: Warn
) -> list[str]:
    """Lengthen each repeated name by the traits that differ, or else by a number."""
    distinct = list(names)
    for name in dict.fromkeys(names):
        places = [at for at, other in enumerate(names) if other == name]
        if len(places) == 1:
            continue
        keys = dict.fromkeys(key for at in places for key in traits[at])
        keys = {k: None for k in keys if len({str(traits[at].get(k)) for at in places}) > 1}
        for number, at in enumerate(places, 1):
            changes = [f"{key}={traits[at][key]}" for key in keys if key in traits[at]]
            longer = " ".join([name, *changes]) if 0 < len(changes) <= 2 else f"{name} #{number}"
            while longer in distinct:
                longer += f" #{number}"
            distinct[at] = longer
        shown = ", ".join(repr(distinct[at]) for at in places)
        warn(f"Several {kind} are called {name!r}. They are kept apart, in order, as {shown}.")
    return distinct


def _merge_case(parts: Sequence[tuple[StoredJob, CaseRuns]], warn: Warn) -> CaseRuns:
    problem, name = parts[0][1].problem, parts[0][1].name
    algorithms = _gather_algorithms(parts, warn)
    labels = _distinct(
        [each.first.label for each in algorithms],
        [each.settings for each in algorithms],
        f"algorithms with different settings on {name}",
        warn,
    )
    series = [
        _merge_series(label, each, name, problem.sense, warn)
        for label, each in zip(labels, algorithms, strict=True)
    ]
    bounds = [case.bound for _, case in parts if case.bound is not None]
    bound = max(bounds, key=lambda value: problem.sense * value, default=None)
    merged = CaseRuns(problem, _shared_baseline([case for _, case in parts]), series, bound)
    for _, case in parts:
        for label, run in case.answers.items():
            if not any(np.array_equal(run["answer"], r["answer"]) for r in merged.answers.values()):
                is_taken = label in merged.answers or label in labels
                merged.answers[f"{label} #{len(merged.answers) + 1}" if is_taken else label] = run
    update_baseline(merged, [run for each in series for run in each.runs])
    return merged


def _gather_algorithms(parts: Sequence[tuple[StoredJob, CaseRuns]], warn: Warn) -> list[_Algorithm]:
    algorithms: list[_Algorithm] = []
    for job, case in parts:
        for series in case.series:
            settings = job.settings_key(series.search or {})
            # One study may list the same settings under two labels on purpose.
            same = [
                each
                for each in algorithms
                if each.settings == settings and all(job is not j for j, _ in each.sources)
            ]
            same.sort(key=lambda each: each.first.label != series.label)
            if not same:
                same.append(_Algorithm(series, settings))
                algorithms += same
            elif (kept := same[0].first.label) != series.label:
                warn(f"{case.name}: {series.label!r} has the settings of {kept!r}, and joins it.")
            same[0].sources.append((job, series))
    return algorithms


def _merge_series(label: str, algorithm: _Algorithm, case: str, sense: float, warn: Warn) -> Series:
    runs: dict[int, Run] = {}
    improvements: dict[int, Floats] = {}
    for job, series in algorithm.sources:
        assert series.group
        differing = 0
        for run in series.runs:
            kept = runs.setdefault(run["seed"], run)
            improvements.setdefault(run["seed"], series.group.improvements[run["seed"]])
            differing += not _same_objective(kept["objective"], run["objective"])
        if differing:
            warn(
                f"{case}, {label}: {differing:,} repeated runs end differently in {job.path.name},"
                " as they may with a time limit or another version. The first of each is kept."
            )
    seeds = sorted(runs)
    group = RunGroup(sense, None, {seed: improvements[seed] for seed in seeds})
    # A job keeps the traces of its best run only.
    best = min((series for _, series in algorithm.sources), key=lambda s: s.scores(sense).min())
    return Series(label, [runs[seed] for seed in seeds], group, algorithm.first.search, best.traces)


def _same_objective(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return not abs(first - second) > gap_tolerance(first)


def _shared_baseline(cases: Sequence[CaseRuns]) -> Baseline:
    """Return a proven optimum, or else the best known value unless a job has beaten it."""
    for case in cases:
        if case.baseline.is_proven:
            return case.baseline
    searched = [case.baseline for case in cases if case.series]
    if not searched or any(baseline.objective is None for baseline in searched):
        return Baseline()
    return min(searched, key=lambda baseline: baseline.score(cases[0].problem.sense) or 0.0)


def update_baseline(case: CaseRuns, runs: Sequence[Run]) -> None:
    """Apply the rule of `choose_baseline` to runs that the jobs of the baseline did not have."""
    problem, known = case.problem, case.baseline.objective
    objectives = [run["objective"] for run in (*runs, *case.answers.values()) if run["feasible"]]
    best = min(objectives, key=lambda objective: problem.sense * objective, default=None)
    if best is None or case.baseline.is_proven:
        return
    if case.bound is not None and gap_is_closed(best, Proof(case.bound, None)):
        case.baseline = Baseline(best, PROOF)
    elif known is not None and beats(problem, best, known):
        case.baseline = Baseline()
