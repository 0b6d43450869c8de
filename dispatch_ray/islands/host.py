"""Holds islands and advances them, in this process or in a Ray actor."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from dispatch_ray.core.algorithm import IslandResult
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.deadline import Deadline, clock, running_until
from dispatch_ray.core.errors import DispatchRayError, InputError, RunError
from dispatch_ray.core.improvements import Improvement
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.island import Island, Task

_MIN_STEP_SECONDS, _MAX_STEP_SECONDS = 0.002, 0.05
_MAX_STEP_GROWTH = 30  # A step has at most this many times the generations of the one before.
_SAMPLED_BITS = 4


class Order(NamedTuple):
    """What a host is to do with some islands of one run.

    How the work is divided into orders has no effect on the results.
    """

    key: str
    until: dict[int, int]
    """The generation at which each island must wait for its next order."""
    seconds: float
    """The host reports back after about this time, even if the islands have not got there."""
    time_left: float = math.inf
    """After this time the run is over, and a generation that is in progress is stopped early."""
    receivers: Sequence[int] = ()
    immigrants: Floats | tuple[()] = ()
    """A block of rows for each of the `receivers`."""
    task: Task | None = None
    states: dict[int, Arrays] | None = None
    """The islands of `task` that the host must load first. A new island has an empty state."""


class Report(NamedTuple):
    """A host's answer to an order. `status` and `seconds` have a row for each of its islands."""

    status: Floats
    seconds: Floats
    improvements: Floats
    samples: list[tuple[float, ...]]
    senders: list[int]
    """The islands that have finished an epoch or have stopped, if the run has migration."""
    emigrants: Floats
    out_of_time: bool


class Export(NamedTuple):
    """An island's whole state, and its result so far."""

    state: Arrays
    result: IslandResult


class Host:
    def __init__(self, problems: Sequence[Problem] = ()) -> None:
        self.problems = problems
        self._groups: dict[str, _Group] = {}

    def advance(self, order: Order) -> Report:
        if order.task and order.states:
            group = self._groups.setdefault(order.key, _Group(order.task))
            group.load(self.problems[order.task.case], order.states)
        return self._groups[order.key].advance(order)

    def export(self, key: str, indices: Sequence[int], leaving: Sequence[int] = ()) -> list[Export]:
        """Return the state of these islands, and forget those that are `leaving`."""
        islands = [self._groups[key].islands[index] for index in indices]
        with running_until(Deadline(0.0)):  # Only a final result may take time to refine itself.
            exports = [Export(island.export(), island.island_result()) for island in islands]
        self._forget(key, leaving)
        return exports

    def conclude(self, key: str, indices: Sequence[int]) -> list[IslandResult]:
        """Return the final results of these islands, and forget them."""
        group = self._groups[key]
        islands = [group.islands[index] for index in indices]
        with running_until(group.deadline):
            results = [island.island_result() for island in islands]
        if group.has_neighbours:
            results = [replace(r, sample=i.sample()) for r, i in zip(results, islands, strict=True)]
        self._forget(key, indices)
        return results

    def _forget(self, key: str, indices: Sequence[int]) -> None:
        for index in indices:
            del self._groups[key].islands[index]
        if not self._groups[key].islands:
            del self._groups[key]


class _Group:
    """The islands of one run that are on this host."""

    def __init__(self, task: Task) -> None:
        self._task, self._archipelago = task, task.plan.archipelago
        self.has_neighbours = self._archipelago.islands > 1
        self.islands: dict[int, Island] = {}
        self.deadline = Deadline()
        self._last_step: dict[int, tuple[int, float]] = {}  # its generations and its seconds

    def load(self, problem: Problem, states: dict[int, Arrays]) -> None:
        for number, (index, state) in enumerate(states.items()):
            self.islands[index] = Island(problem, self._task, index, state)
            self._last_step[index] = 0, 1.0  # A first step is one generation.
            if number == 0:
                _check_memory(self.islands[index], len(states))

    def advance(self, order: Order) -> Report:
        self.deadline = Deadline(order.time_left)
        arrivals = dict(zip(order.receivers, order.immigrants, strict=True))
        seconds = dict.fromkeys(order.until, 0.0)
        improvements = [np.empty((0, len(Improvement)))]
        for island, step_seconds in self._turns(order):
            started = clock()
            with self._working_on(island):
                # Immigration and the next generation happen together. So an island that stands at
                # the end of an epoch has never taken the immigrants, wherever it was saved.
                if island.index in arrivals:
                    island.immigrate(arrivals.pop(island.index), self._archipelago.replace)
                improvements.append(self._step(island, order.until[island.index], step_seconds))
            seconds[island.index] += clock() - started

        islands = [self.islands[index] for index in order.until]
        senders = [each for each in islands if self._task.plan.migrates and self._sends(each)]
        count, rule = self._archipelago.migrants, self._archipelago.emigrate
        return Report(
            np.array([island.status for island in islands], float),
            np.array(list(seconds.values())),
            np.concatenate(improvements),
            [island.sample() for island in islands if self._is_sampled(island.generation)],
            [island.index for island in senders],
            np.array([each.algorithm.emigrants(each.state, count, rule) for each in senders]),
            self.deadline.passed,
        )

    def _turns(self, order: Order) -> Iterator[tuple[Island, float]]:
        """Yield the islands in turn, each with the seconds for its next step."""
        return_at = perf_counter() + order.seconds
        islands = sorted((self.islands[i] for i in order.until), key=lambda each: each.generation)
        running = _unfinished(islands, order)
        if order.seconds <= 0 and running and running[0].generation < 0:
            # Even with no time left, each island needs its first population for an answer.
            yield from ((each, _MIN_STEP_SECONDS) for each in running if each.generation < 0)
            return
        while running:
            share = (return_at - perf_counter()) / len(running)
            for island in running:
                if self.deadline.passed:
                    return
                yield island, min(max(share, _MIN_STEP_SECONDS), _MAX_STEP_SECONDS)
                if perf_counter() >= return_at:
                    return
            running = _unfinished(running, order)

    def _is_sampled(self, generation: int) -> bool:
        """The first epochs are all sampled, and then equally many each time the run doubles."""
        epochs, rest = divmod(generation, self._archipelago.migrate_every)
        interval = 1 << max(epochs.bit_length() - _SAMPLED_BITS, 0)
        return self.has_neighbours and epochs > 0 and rest == epochs % interval == 0

    def _sends(self, island: Island) -> bool:
        epochs, rest = divmod(island.generation, self._archipelago.migrate_every)
        return island.stopped or (epochs > 0 and rest == 0)

    @contextmanager
    def _working_on(self, island: Island) -> Iterator[None]:
        try:
            with running_until(self.deadline):
                yield
        except DispatchRayError as error:
            raise type(error)(f"{_failure_context(island)}: {error}") from error
        except Exception as error:
            raise RunError(
                f"{_failure_context(island)}: {type(error).__name__}: {error}"
            ) from error

    def _step(self, island: Island, until: int, seconds: float) -> Floats:
        before, started = island.generation, perf_counter()
        generations, last_seconds = self._last_step[island.index]
        stride = max(1, int(generations * min(seconds / last_seconds, _MAX_STEP_GROWTH)))
        improvements = island.step(min(until, before + stride))
        # A step that was shortened by the end of the epoch is a poor measure of the speed.
        if before + stride <= until:
            self._last_step[island.index] = island.generation - before, perf_counter() - started
        return improvements


def _unfinished(islands: list[Island], order: Order) -> list[Island]:
    return [
        each for each in islands if each.generation < order.until[each.index] and not each.stopped
    ]


def _check_memory(island: Island, count: int) -> None:
    """Refuse islands that cannot fit in memory, before the system kills the process.

    The allocation itself would succeed, because an array takes its memory only when it is filled.
    """
    needed = count * sum(array.nbytes for array in island.state.values())
    if needed > (memory := _memory_bytes()):
        raise InputError(
            f"the islands of {island.problem.metadata.name} need {needed / 2**30:,.0f} GB, and the"
            f" machine has {memory / 2**30:,.0f}. Use fewer islands or a smaller population."
        )


def _memory_bytes() -> float:
    if not hasattr(os, "sysconf"):
        return math.inf
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _failure_context(island: Island) -> str:
    return (
        f"{island.algorithm.name} failed on island {island.index} "
        f"of {island.problem.metadata.name}, in generation {max(island.generation, 0)}"
    )
