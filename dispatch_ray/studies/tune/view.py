"""A sweep in MLflow: a parent, a child for each trial and fresh-seed test, and their runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_ray.analysis.baseline import PROOF, Baseline
from dispatch_ray.core.findings import Proof
from dispatch_ray.core.result import Result
from dispatch_ray.islands.history import Curves
from dispatch_ray.store.tables import read_rows
from dispatch_ray.store.tracked_run import TOP, Series, TrackedRun
from dispatch_ray.studies.baseline import baseline_from_json, choose_baseline
from dispatch_ray.studies.curve_files import RUNS, read_groups
from dispatch_ray.studies.job import Job
from dispatch_ray.studies.live_runs import settled_baseline
from dispatch_ray.studies.run_views import (
    Batch,
    JobSize,
    Row,
    best_objective,
    time_span,
)
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.solve_view import label_for
from dispatch_ray.studies.summary import relative_gap
from dispatch_ray.studies.tune.figures import figures, sense_of
from dispatch_ray.studies.tune.records import FRESH_SETTINGS, SettingRuns, trial_runs
from dispatch_ray.studies.tune.space import with_params
from dispatch_ray.studies.views import (
    as_images,
    bytes_writers,
    case_params,
    cases_params,
    ignored_tag,
    job_files,
    job_tags,
    run_params,
    sentences,
)

if TYPE_CHECKING:
    from optuna.trial import FrozenTrial

    from dispatch_ray.studies.tune.trials import TrialRunner

_POINTS = 60
_METRICS = (
    *("default_mean", "tuned_mean", "p_value", "effect_size", "seconds"),
    *("default_infeasible", "tuned_infeasible"),
)
_SETTINGS = ("trials", "runs", "seed", "objective", "batch", "prune", "space")


class LiveTrials:
    """Shows the sweep as running from its creation, and each trial once it is finished."""

    def __init__(self, job: Job, runner: "TrialRunner") -> None:
        self._job, self._runner = job, runner
        self._values: list[float] = []
        self._times: list[float | None] = []
        if job.tracking.is_live:
            self._baselines: list[Baseline | None] = [*runner.measure.baselines] or [
                settled_baseline(job, case) for case in range(len(job.problems))
            ]
            self.show([])

    def show(self, trials: Sequence["FrozenTrial"]) -> None:
        """Take all the trials so far."""
        job = self._job
        if not job.tracking.is_live:
            return
        for trial in trials[len(self._values) :]:
            self._show_trial(trial)
        curve = _best_value(self._values, self._times, self._runner.measure.sense)
        top = replace(_top(job), curves={"best_value": curve})
        job.tracking.show(TOP, lambda: top)

    def _show_trial(self, trial: "FrozenTrial") -> None:
        optima = [baseline and baseline.objective for baseline in self._baselines]
        runs = trial_runs(self._runner, trial, optima)
        state, value = trial.state.name.lower(), trial.user_attrs["mean"]
        self._values.append(value if state == "complete" else np.nan)
        self._times.append(_ended(runs))
        setting = _Setting(self._job, trial.number, trial.params, runs, self._baselines)
        part, tracking = f"{TOP}.{trial.number}", self._job.tracking
        tracking.show(part, partial(setting.summary, state, _totals(value, runs.rows)))
        for index, run in enumerate(setting.single_runs()):
            tracking.show(f"{part}.{index}", partial(Batch.finished_run, *run), is_single_run=True)


def view(job: Job, result: Result) -> TrackedRun:
    job.folder.write(bytes_writers(as_images(figures(job, result))))
    trials, baselines = result["history"], _baselines(job, result)
    settings = _stored_runs(job, len(trials), baselines)
    values = [trial["value"] if trial["state"] == "complete" else np.nan for trial in trials]
    times = [_ended(runs) for runs in settings]
    metrics = {name: result.get(name) for name in _METRICS}
    rows = [row for runs in settings for row in runs.rows]
    if len(job.problems) == 1 and (best := best_objective(job.problems[0], rows)) is not None:
        optimum = result["optima"][0]
        gap = None if optimum is None else relative_gap(job.problems[0], best, Proof(optimum, None))
        metrics |= {"objective": best, "gap": gap}
    top, winner = _top(job), f"The winner is trial {result['best_trial']}."
    return replace(
        top,
        name=label_for(top.name, result["told_the_optimum"]),
        description=sentences(top.description, winner),
        ended=max(filter(None, times), default=None),
        seconds=result["seconds"],
        params={**top.params, "algorithm": result["algorithm"]}
        | {f"best.{name}": value for name, value in result["best_params"].items()},
        metrics=metrics,
        tags={**top.tags, "status": result["status"], "measure": result["measure"]}
        | {"acr_baseline": baselines[0].source}
        | job_tags(job, result),
        curves={"best_value": _best_value(values, times[: len(trials)], sense_of(result))},
        artifacts=job_files(job, ".toml", ".csv", ".parquet", ".png", ".log"),
        children=_children(job, result, settings, baselines),
    )


class _Setting:
    """A trial, which is named by its number, or a setting that is tested on fresh seeds."""

    def __init__(
        self,
        job: Job,
        name: int | str,
        params: Mapping[str, Any],
        runs: SettingRuns,
        baselines: Sequence[Baseline | None],
    ) -> None:
        request, self._runs, self._problems = job.request, runs, job.problems
        self._level = "trial" if isinstance(name, int) else "test"
        title = f"trial {name}" if self._level == "trial" else str(name)
        first_seed = request["seed"] + (0 if self._level == "trial" else request["runs"])
        options = with_params(SearchOptions.parse(request["search"]), params)
        searches = [
            options.model_copy(update={"evaluations": defaults["evaluations"]}).resolve(problem)
            for problem, defaults in zip(job.problems, request["defaults"], strict=True)
        ]
        title = label_for(title, searches[0].plan(job.problems[0]).needs_optimum)
        size, self._batches = _size(job, self._level), []
        for case, (problem, search) in enumerate(zip(job.problems, searches, strict=True)):
            own = run_params(case_params(job, case), search.model_dump())
            own_name = f"{problem.metadata.name} {title}"
            self._batches.append(Batch(own_name, problem, own, baselines[case], size))
        shared = run_params(cases_params(job) | {"seed": first_seed}, searches[0].model_dump())
        title += "" if self._level == "trial" else " on fresh seeds"
        self._whole = replace(self._batches[0], name=title, params=shared)

    def summary(self, state: str | None, totals: Mapping[str, Any]) -> TrackedRun:
        """With several cases, the curves are those of the first, and there is no `objective`."""
        run = self._whole.summary(self._level, self._runs.groups[0], self._runs.rows, _POINTS)
        if len(self._problems) > 1:
            first = self._problems[0].metadata.name
            run.metrics, run.description = {}, f"The curves are the mean of the runs on {first}."
        started, ended = _time_span(self._runs)
        return replace(
            run,
            started=started,
            ended=ended,
            seconds=totals["seconds"],
            metrics={**run.metrics, **totals},
            tags={**run.tags, "state": state} | ignored_tag(*self._problems),
        )

    def single_runs(self) -> list[tuple[Batch, int, Curves, Row | None]]:
        """Return the arguments of `Batch.finished_run` for each run that is shown by itself."""
        if not self._whole.size.shows_runs:
            return []
        cases = len(self._batches)
        rows = {(row["cell"] % cases, row["seed"]): row for row in self._runs.rows}
        return [
            (batch, seed, group.run(seed), rows.get((case, seed)))
            for case, (batch, group) in enumerate(
                zip(self._batches, self._runs.groups, strict=True)
            )
            for seed in group.improvements
        ]


def _size(job: Job, level: str) -> JobSize:
    """The runs of the test on fresh seeds decide the sweep, so they are counted apart."""
    request = job.request
    runs = request["trials"] * request["runs"] if level == "trial" else 2 * request["fresh_runs"]
    size = JobSize.of((runs, search) for search in request["defaults"])
    if varied := request["space"].get("islands"):
        most = max(varied) if isinstance(varied, list) else varied["high"]
        return replace(size, islands=size.runs * most if most > 1 else 0)
    return size


def _top(job: Job) -> TrackedRun:
    request, note = job.request, _size(job, "trial").note
    # If the sweep chooses the algorithm, this parameter waits for the winner.
    algorithm = None if "algorithm" in request["space"] else request["defaults"][0]["algorithm"]
    about = f"A sweep of {request['name']}, with {request['trials']:,} trials."
    return TrackedRun(
        name=f"tune {request['name']}",
        description=sentences(about, note),
        params=cases_params(job) | {"algorithm": algorithm} | {n: request[n] for n in _SETTINGS},
        tags={"status": "running", "size_note": note},
        has_children=True,
    )


def _best_value(values: Sequence[float], times: Sequence[float | None], sense: float) -> Series:
    best = sense * np.fmin.accumulate(sense * np.array(values, float))
    return Series(np.arange(len(values)), best, np.maximum.accumulate(np.array(times, float)))


def _time_span(runs: SettingRuns) -> tuple[float | None, float | None]:
    return time_span(timing for group in runs.groups for timing in group.timing.values())


def _ended(runs: SettingRuns) -> float | None:
    return _time_span(runs)[1]


def _totals(value: float, rows: Sequence[Row]) -> dict[str, Any]:
    sums = {name: sum(row[name] for row in rows) for name in ("evaluations", "seconds")}
    return {"value": value, "runs": len(rows), **sums}


def _baselines(job: Job, result: Result) -> list[Baseline]:
    """Return each case's f*. A sweep of an earlier release stored it only if it was proven."""
    if "acr_baselines" in result:
        return [baseline_from_json(each) for each in result["acr_baselines"]]
    return [
        choose_baseline(problem, None, ()) if optimum is None else Baseline(optimum, PROOF)
        for problem, optimum in zip(job.problems, result["optima"], strict=True)
    ]


def _stored_runs(job: Job, trials: int, baselines: Sequence[Baseline]) -> list[SettingRuns]:
    """A sweep of an earlier release stored the curves of its trials, but no table of runs."""
    path, cases = job.folder.path / RUNS, len(job.problems)
    rows = read_rows(path, without="answer") if path.exists() else []
    count = trials + len(FRESH_SETTINGS) if rows else trials
    senses = [problem.sense for problem in job.problems] * count
    groups = read_groups(job.folder, senses, [each.objective for each in baselines] * count, "cell")
    settings = [SettingRuns([], groups[i * cases : (i + 1) * cases]) for i in range(count)]
    for row in rows:
        settings[row["cell"] // cases].rows.append(row)
    return settings


def _children(
    job: Job, result: Result, settings: Sequence[SettingRuns], baselines: Sequence[Baseline]
) -> Iterator[TrackedRun]:
    trials = result["history"]
    for number, runs in enumerate(settings):
        job.observer.progress(number / len(settings), "")
        if number < len(trials):
            params, state = trials[number]["params"], trials[number]["state"]
            totals = {
                key: trials[number][key] for key in ("value", "runs", "evaluations", "seconds")
            }
            setting = _Setting(job, number, params, runs, baselines)
        else:
            name, state = FRESH_SETTINGS[number - len(trials)], None
            totals = _totals(fmean(row["value"] for row in runs.rows), runs.rows)
            params = result["best_params"] if name == "tuned" else {}
            setting = _Setting(job, name, params, runs, baselines)
        children = (Batch.finished_run(*run) for run in setting.single_runs())
        yield replace(setting.summary(state, totals), children=children)
