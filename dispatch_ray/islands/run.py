"""The progress of one run: which islands may advance, which migrants they take, and when it ends.

A run makes no calls. It writes orders for hosts and reads their reports, in any sequence. An epoch
is the interval between two migrations, and an island that has finished one waits only for its own
senders. All islands wait for each other only to test a target or stagnation.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from dispatch_ray.core.algorithm import IslandResult
from dispatch_ray.core.arrays import Booleans, Floats, Integers
from dispatch_ray.core.deadline import clock, with_grace
from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.history import History
from dispatch_ray.islands.host import Export, Order, Report
from dispatch_ray.islands.island import (
    BEST,
    EVALUATIONS,
    GENERATION,
    STOPPED,
    UNLIMITED,
    Task,
    saved_status,
)
from dispatch_ray.islands.mailbox import Mailbox
from dispatch_ray.islands.records import RunResult, Snapshot

_MAX_LEAD = 8  # An island may be this many epochs ahead of the slowest, besides the delay.


class Run:
    def __init__(self, problem: Problem, task: Task, saved: Snapshot | None = None) -> None:
        self.problem, self.task = problem, task
        self._budget, self._archipelago = task.plan.budget, task.plan.archipelago
        count, budget = self._archipelago.islands, self._budget
        self._has_barriers = budget.target is not None or budget.stagnation is not None
        self._epoch_length = self._archipelago.migrate_every if count > 1 else UNLIMITED
        self._last_generation = UNLIMITED if budget.generations is None else budget.generations

        self._state = state = replace(saved) if saved else Snapshot()
        state.islands = list(state.islands) or [{}] * count
        if not saved:
            state.until = self._barrier_after(0)
        self._started = clock() - state.seconds
        self._mailbox = Mailbox(self._archipelago, task.seed, state.mailbox)
        self._saved_status = np.array([saved_status(each) for each in state.islands], float)
        self._results_so_far: dict[int, IslandResult] = {}
        self.status = self._saved_status.copy()
        """A row for each island, from its latest report."""
        self.history = History(state, self._generation_of_all())
        self.is_loaded = np.zeros(count, bool)
        self._must_start = np.zeros(count, bool)  # Even a run that is over needs their answers.
        self.stopped_by: str | None = None

    @property
    def seconds(self) -> float:
        return clock() - self._started

    @property
    def best(self) -> float:
        return self._state.best

    @property
    def share_done(self) -> float:
        budget, status = self._budget, self.status
        shares = (
            status[:, GENERATION].min() / max(budget.generations or math.inf, 1),
            status[:, EVALUATIONS].sum() / (budget.evaluations or math.inf),
            self.seconds / (budget.time_limit or math.inf),
        )
        return float(min(max(shares), 1.0))

    def ready(self) -> Booleans:
        """Tell for each island whether an order could load it, start it or advance it."""
        return self._advancing | ~self.is_loaded | self._must_start

    def order(self, islands: Integers, seconds: float) -> Order:
        """Return the next order for some of the islands that are ready."""
        generations = self.status[islands, GENERATION].astype(np.int64)
        next_epoch = np.maximum(generations, 0) // self._epoch_length + 1
        ends = np.minimum(next_epoch * self._epoch_length, self._horizon())
        advancing = self._advancing[islands]
        until = np.where(advancing, ends, np.maximum(generations, 0))
        receivers: list[int] = []
        blocks = []
        for epoch, own in self._receivers(islands[advancing]):
            receivers += own.tolist()
            blocks.append(self._mailbox.arrivals(own, epoch))
        states = {i: self._state.islands[i] for i in islands[~self.is_loaded[islands]].tolist()}
        time_limit = self._budget.time_limit or math.inf
        time_left = 0.0 if self.stopped_by == "time_limit" else time_limit - self.seconds
        return Order(
            self.task.key,
            dict(zip(islands.tolist(), until.tolist(), strict=True)),
            min(seconds, time_left),
            with_grace(min(time_left, time_limit - self.seconds), time_limit),
            receivers,
            np.concatenate(blocks) if blocks else (),
            self.task if states else None,
            states,
        )

    def record(self, order: Order, report: Report) -> None:
        islands = list(order.until)
        self.status[islands], self.is_loaded[islands] = report.status, True
        self._must_start[islands] = (report.status[:, GENERATION] < 0) & (order.seconds > 0)
        vars(self).pop("_advancing", None)
        self._record_best(report.improvements)
        self.history.add(report.improvements, report.samples)
        self.history.reach(self._generation_of_all(), self.seconds)
        if report.senders:
            status = self.status[report.senders]
            epochs = -(-status[:, GENERATION].astype(np.int64) // self._epoch_length)
            stopped = status[:, STOPPED] > 0
            self._mailbox.post(np.array(report.senders), epochs, report.emigrants, stopped)
        if report.out_of_time:
            self.stopped_by = "time_limit"
        self.stopped_by = self.stopped_by or self._test_limits()
        if not self.stopped_by and self.seconds >= (self._budget.time_limit or math.inf):
            self.stopped_by = "time_limit"

    def keep(self, islands: Sequence[int], exports: Sequence[Export]) -> None:
        """Keep the latest states of these islands, for `unload` and for `snapshot`."""
        for index, export in zip(islands, exports, strict=True):
            self._state.islands[index], self._results_so_far[index] = export
        self._saved_status[islands] = self.status[islands]
        running = self._saved_status[self._saved_status[:, STOPPED] == 0, GENERATION]
        oldest = int(running.min(initial=UNLIMITED)) // self._epoch_length
        self._mailbox.discard_before(oldest - self._archipelago.migration_delay)

    def unload(self, islands: Integers) -> None:
        """These islands have left their host. They go on elsewhere from their kept states."""
        self.status[islands], self.is_loaded[islands] = self._saved_status[islands], False
        vars(self).pop("_advancing", None)
        if len(islands) and self.stopped_by != "time_limit":
            self.stopped_by = None

    def kept_generation(self, island: int) -> int:
        return int(self._saved_status[island, GENERATION])

    def snapshot(self) -> Snapshot:
        if begun := {i: r for i, r in self._results_so_far.items() if self.kept_generation(i) >= 0}:
            self._state.answer = self._combine(begun, self._saved_status).answer
        return replace(
            self._state,
            islands=list(self._state.islands),
            mailbox=self._mailbox.export(),
            seconds=self.seconds,
            **self.history.curves()._asdict(),
        )

    def run_result(self, island_results: Mapping[int, IslandResult]) -> RunResult:
        assert self.stopped_by
        result, generations = self._combine(island_results, self.status), self.status[:, GENERATION]
        epochs = -(-int(generations.max()) // self._epoch_length)
        migrations = max(epochs - 1 - self._archipelago.migration_delay, 0)
        numbers = np.arange(len(generations))
        last_rows = np.column_stack((numbers, self.status[:, [GENERATION, EVALUATIONS, BEST]]))
        self.history.add(
            last_rows, (each.sample for each in island_results.values() if each.sample)
        )
        self.history.reach(generations.max(), self.seconds)
        return RunResult(
            answer=result.answer,
            evaluations=int(self.status[:, EVALUATIONS].sum()),
            generations=int(generations.max()),
            migrations=migrations if self.task.plan.migrates else 0,
            seconds=self.seconds,
            stopped_by=self.stopped_by,
            bound=result.bound,
            statistics=result.statistics | result.counts,
            traces=result.traces,
            has_answer=result.has_answer,
            **self.history.curves(generations)._asdict(),
        )

    @cached_property
    def _advancing(self) -> Booleans:
        status = self.status
        advancing = (status[:, STOPPED] == 0) & (status[:, GENERATION] < self._horizon())
        if self.stopped_by:
            advancing[:] = False
        for epoch, islands in self._receivers(np.flatnonzero(advancing)):
            advancing[islands] = self._mailbox.has_arrivals(islands, epoch)
        return np.asarray(advancing)

    def _receivers(self, islands: Integers) -> Iterator[tuple[int, Integers]]:
        """Yield the islands that take immigrants next, with the epoch in which those left."""
        if self.task.plan.migrates:
            generations = self.status[islands, GENERATION].astype(np.int64)
            epochs, rest = np.divmod(generations, self._epoch_length)
            epochs = np.where(rest == 0, epochs - self._archipelago.migration_delay, 0)
            for epoch in set(epochs[epochs > 0].tolist()):
                yield epoch, islands[epochs == epoch]

    def _horizon(self) -> int:
        """Return the generation that no island may pass yet."""
        if self._has_barriers:
            return self._state.until
        if not self.task.plan.migrates:
            return self._last_generation
        slowest = max(int(self._generation_of_all()), 0) // self._epoch_length
        lead = _MAX_LEAD + self._archipelago.migration_delay
        return min((slowest + lead) * self._epoch_length, self._last_generation)

    def _generation_of_all(self) -> float:
        """Return the last generation that every island has finished, unless it has stopped."""
        generations = self.status[:, GENERATION]
        return float(generations[self.status[:, STOPPED] == 0].min(initial=generations.max()))

    def _barrier_after(self, generation: int) -> int:
        epoch_end = (generation // self._epoch_length + 1) * self._epoch_length
        stagnant_at = self._state.improved_at + (self._budget.stagnation or UNLIMITED)
        return min(epoch_end, self._last_generation, stagnant_at)

    def _test_limits(self) -> str | None:
        """Return the limit that ends the run, or else let the islands pass the barrier."""
        budget, state, stopped = self._budget, self._state, self.status[:, STOPPED] > 0
        until = state.until if self._has_barriers else self._last_generation
        if not (stopped | (self.status[:, GENERATION] >= until)).all():
            return None
        if budget.target is not None and state.best <= budget.target:
            return "target"
        if stopped.all():
            # A method that meets its own stopping criterion leaves the rest of its budget unused.
            spent = self.status[:, EVALUATIONS].sum() == budget.evaluations
            return "evaluations" if spent else "converged"
        if until == budget.generations:
            return "generations"
        if budget.stagnation and until - state.improved_at >= budget.stagnation:
            return "stagnation"
        state.until = self._barrier_after(until)
        return None

    def _record_best(self, improvements: Floats) -> None:
        if not len(improvements):
            return
        scores = improvements[:, Improvement.BEST_SCORE]
        best = scores.min()
        generation = int(improvements[scores == best, Improvement.GENERATION].min())
        # A tie goes to the earliest generation, so that the order of the reports has no effect.
        if (best, generation) < (self._state.best, self._state.improved_at):
            self._state.best, self._state.improved_at = float(best), generation

    def _combine(self, by_island: Mapping[int, IslandResult], status: Floats) -> IslandResult:
        results = [by_island[i] for i in sorted(by_island, key=lambda i: (status[i, BEST], i))]
        return IslandResult(
            np.array(self.problem.combine([result.answer for result in results])),
            max((result.bound for result in results if result.bound is not None), default=None),
            {
                name: sum(result.counts.get(name, 0) for result in results)
                for name in results[0].counts
            },
            results[0].statistics,
            results[0].traces,
            results[0].has_answer,
        )
