"""The runs of a sweep's trials and of its test on fresh seeds, as they are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.islands.records import RunResult
from dispatch_ray.store.folders import Writers
from dispatch_ray.store.tables import to_columns, write_parquet
from dispatch_ray.studies.curve_files import RUNS, RunGroup, curve_writers
from dispatch_ray.studies.run_rows import run_row

if TYPE_CHECKING:
    from optuna.trial import FrozenTrial

    from dispatch_ray.studies.tune.trials import Step, TrialRunner

FRESH_SETTINGS = ("defaults", "tuned")
"""The settings that are tested on fresh seeds. In the files they follow the trials."""


@dataclass
class SettingRuns:
    """The runs of one trial, or of one of `FRESH_SETTINGS`. `rows` has one for each run."""

    rows: list[dict[str, Any]]
    groups: list[RunGroup]
    """One for each case. It is empty if a trial was pruned before it reached that case."""


def setting_runs(
    runner: "TrialRunner",
    number: int,
    setting: str,
    runs: Mapping["Step", RunResult],
    optima: Sequence[float | None],
) -> SettingRuns:
    """`number` counts the trials and then the fresh settings. A trial's `setting` is `trial`."""
    problems, measure = runner.job.problems, runner.measure
    trial = number if setting == "trial" else -1
    keys = [
        {"cell": number * len(problems) + case, "trial": trial, "setting": setting}
        | {"case": problem.metadata.name}
        for case, problem in enumerate(problems)
    ]
    rows = []
    for (seed, case), run in runs.items():
        score = measure.score(case, run)
        objective = problems[case].sense * score if score < inf else None
        checked = {"objective": objective, "feasible": score < inf, "value": measure(case, run)}
        row = keys[case] | run_row(seed, run, None) | checked
        del row["violation"]  # A sweep keeps only the score of a check.
        rows.append(row | {"answer": run.answer.ravel().tolist()})
    groups = [
        RunGroup.of(p.sense, optima[i], {s: r for (s, c), r in runs.items() if c == i}, keys[i])
        for i, p in enumerate(problems)
    ]
    return SettingRuns(rows, groups)


def trial_runs(
    runner: "TrialRunner", trial: "FrozenTrial", optima: Sequence[float | None]
) -> SettingRuns:
    steps = runner.steps[: len(trial.intermediate_values)]
    (found,) = runner.run_results({trial.number: trial.params}, steps, is_last=True).values()
    return setting_runs(runner, trial.number, "trial", dict(zip(steps, found, strict=True)), optima)


def run_writers(
    runner: "TrialRunner",
    trials: Sequence["FrozenTrial"],
    tested: Mapping[str, Sequence[RunResult]],
    baselines: Sequence[Baseline],
) -> Writers:
    """Return the writers of `runs.parquet` and of the curves. All runs must have finished."""
    optima = [baseline.objective for baseline in baselines]
    settings = [trial_runs(runner, trial, optima) for trial in trials]
    for name in FRESH_SETTINGS:
        runs = dict(zip(runner.fresh_steps, tested[name], strict=True))
        settings.append(setting_runs(runner, len(settings), name, runs, optima))
    table = to_columns([row for each in settings for row in each.rows])
    groups = [group for each in settings for group in each.groups if group.improvements]
    return {RUNS: partial(write_parquet, parts=[table]), **curve_writers(groups)}
