"""Runs settings on common seeds, and trials in batches that are pruned between rounds of seeds."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Any

from dispatch_ray.core.plan import Plan
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.studies.job import Job, task_for
from dispatch_ray.studies.reuse import RunArchive
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.tune.journal import Journal
from dispatch_ray.studies.tune.measures import Measure
from dispatch_ray.studies.tune.space import with_params

Step = tuple[int, int]
"""A seed and a case: one run of a trial."""
Settings = Mapping[Any, Mapping[str, Any]]
"""Parameter settings, by the name that their runs have in the checkpoints."""

_FIRST_ROUND = 4  # with fewer pairs, Wilcoxon's test cannot reach the pruning level


def _steps(first_seed: int, runs: int, cases: int) -> list[Step]:
    return [(seed, case) for seed in range(first_seed, first_seed + runs) for case in range(cases)]


class TrialRunner:
    def __init__(self, job: Job, scheduler: Scheduler, measure: Measure) -> None:
        self.job, self.scheduler, self.measure = job, scheduler, measure
        self.archive = RunArchive(job)
        self.base = SearchOptions.parse(job.request["search"])
        first, runs, cases = job.request["seed"], job.request["runs"], len(job.problems)
        self.steps = _steps(first, runs, cases)
        self.fresh_steps = _steps(first + runs, job.request["fresh_runs"], cases)

    def settings(self, params: Mapping[str, Any], case: int) -> SearchOptions:
        limits = {"evaluations": self.measure.budgets[case], "target": self.measure.targets[case]}
        options = with_params(self.base, params).model_copy(update=limits)
        return options.resolve(self.job.problems[case])

    def run_results(
        self, settings_by_name: Settings, steps: Sequence[Step], is_last: bool = False
    ) -> dict[Any, list[RunResult]]:
        """Run each parameter setting on the same steps.

        Idle workers go ahead with the settings' later steps, which pruning may make needless, and
        then with the test of the defaults. Only the runs that are asked for affect the sweep.
        """
        tasks, spare = self._tasks(settings_by_name, steps), None
        if not is_last:
            later = self.steps[self.steps.index(steps[-1]) + 1 :]
            spare = self._tasks(settings_by_name, later) + self._test_of_defaults
            self.archive.take_over(spare, are_spare=True)
        self.archive.take_over(tasks)
        run_results = iter(self.scheduler.run(tasks, lambda *_: None, spare))
        return {name: [next(run_results) for _ in steps] for name in settings_by_name}

    def values(self, settings_by_name: Settings, steps: Sequence[Step]) -> dict[Any, list[float]]:
        return {
            name: [self.measure(case, o) for (_, case), o in zip(steps, own, strict=True)]
            for name, own in self.run_results(settings_by_name, steps).items()
        }

    def run_batch(self, journal: Journal, count: int) -> None:
        """Call Optuna's `ask` for the whole batch and then `tell`, on any number of workers."""
        trials = journal.ask(count)
        values: dict[int, list[float]] = {trial.number: [] for trial in trials}
        pruned: set[int] = set()
        can_prune = self.job.request["prune"] and trials[0].number > 0
        done = 0
        while done < len(self.steps) and len(pruned) < count:
            end = max(_FIRST_ROUND, done + max(2, done // 2)) if can_prune else len(self.steps)
            alive = [trial for trial in trials if trial.number not in pruned]
            found = self.values({t.number: t.params for t in alive}, self.steps[done:end])
            for trial in alive:
                for step, value in enumerate(found[trial.number], done):
                    trial.report(value, step)
                values[trial.number] += found[trial.number]
                if end < len(self.steps) and trial.should_prune():
                    pruned.add(trial.number)
            done = end
        journal.tell(trials, [fmean(own) for own in values.values()], pruned)

    @cached_property
    def _test_of_defaults(self) -> list[Task]:
        return self._tasks({"defaults": {}}, self.fresh_steps)

    def _tasks(self, settings_by_name: Settings, steps: Sequence[Step]) -> list[Task]:
        tasks = []
        for name, params in settings_by_name.items():
            plans = {case: self._plan(params, case) for case in {case for _, case in steps}}
            tasks += [task_for(case, name, plans[case], seed) for seed, case in steps]
        return tasks

    def _plan(self, params: Mapping[str, Any], case: int) -> Plan:
        return self.job.with_known_optimum(
            case, self.settings(params, case).plan(self.job.problems[case])
        )
