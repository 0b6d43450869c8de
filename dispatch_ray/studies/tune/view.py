"""A sweep in MLflow: a parent with its plots, and a child for each trial."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.core.result import Result
from dispatch_ray.store.tracking import TrackedRun
from dispatch_ray.studies.baseline import baseline_from_json, choose_baseline
from dispatch_ray.studies.curve_files import IMPROVEMENTS, RunGroup, read_improvements
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.solve_view import label_for
from dispatch_ray.studies.tune.figures import figures, sense_of
from dispatch_ray.studies.tune.space import with_params
from dispatch_ray.studies.views import (
    as_images,
    bytes_writers,
    case_params,
    ignored_tag,
    job_files,
    job_tags,
    rate_tags,
    run_params,
)

if TYPE_CHECKING:
    pass

_POINTS = 40
_METRICS = (
    *("default_mean", "tuned_mean", "p_value", "effect_size", "seconds"),
    *("default_infeasible", "tuned_infeasible"),
)
_SETTINGS = ("trials", "runs", "seed", "objective", "batch", "prune", "space")


def view(job: Job, result: Result) -> TrackedRun:
    job.folder.write(bytes_writers(as_images(figures(job, result))))
    trials, sense = result["history"], sense_of(result)
    values = np.array([t["value"] if t["state"] == "complete" else np.nan for t in trials], float)
    best = {f"best.{name}": value for name, value in result["best_params"].items()}
    return TrackedRun(
        name=label_for(f"tune {job.request['name']}", result["told_the_optimum"]),
        seconds=result["seconds"],
        params=_cases(job)
        | {"algorithm": result["algorithm"]}
        | {n: job.request[n] for n in _SETTINGS}
        | best,
        metrics={name: result.get(name) for name in _METRICS},
        tags={"measure": result["measure"], "acr_baseline": _baseline(job, result).source}
        | job_tags(job, result),
        curves={"best_value": (np.arange(len(trials)), sense * np.fmin.accumulate(sense * values))},
        artifacts=job_files(job, ".toml", ".csv", ".parquet", ".png", ".log"),
        children=_trials(job, result),
    )


def _cases(job: Job) -> dict[str, object]:
    each = [case_params(job, case) for case in range(len(job.problems))]
    if len(each) == 1:
        return each[0]
    names = ("case", "case_hash", "stand_in")
    return {name: ", ".join(own[name] for own in each if own[name]) or None for name in names}


def _baseline(job: Job, result: Result) -> Baseline:
    """Return the first case's f*. A sweep of an earlier release stored it only if it was proven."""
    if "acr_baselines" in result:
        return baseline_from_json(result["acr_baselines"][0])
    if result["optima"][0] is not None:
        return Baseline(result["optima"][0], PROOF)
    return choose_baseline(job.problems[0], None, ())


def _trials(job: Job, result: Result) -> Iterator[TrackedRun]:
    """A trial's curves are those of its runs on the first case."""
    trials, problem = result["history"], job.problems[0]
    senses = [each.sense for each in job.problems] * len(trials)
    improvements = read_improvements(job.folder.path / IMPROVEMENTS, senses, "cell")
    base, baseline = SearchOptions.parse(job.request["search"]), _baseline(job, result)
    for trial, rows in zip(trials, improvements[:: len(job.problems)], strict=True):
        job.observer.progress(trial["trial"] / len(trials), "")
        settings = with_params(base, trial["params"]).resolve(problem)
        told = settings.plan(problem).needs_optimum
        group = RunGroup(problem.sense, baseline.objective, rows)
        yield TrackedRun(
            name=label_for(f"trial {trial['trial']}", told),
            seconds=trial["seconds"],
            params=run_params(_cases(job) | {"seed": job.request["seed"]}, settings.model_dump()),
            metrics={name: trial[name] for name in ("value", "runs", "evaluations", "seconds")},
            tags={"state": trial["state"]}
            | rate_tags(baseline, group)
            | ignored_tag(*job.problems),
            curves=group.tracked_curves(_POINTS),
        )
