"""Runs whose islands are spread over hosts: their calls, their moves and their snapshots."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from time import perf_counter

import numpy as np

from dispatch_ray.core.algorithm import IslandResult
from dispatch_ray.core.arrays import Booleans, Integers
from dispatch_ray.islands.calls import Call, Calls
from dispatch_ray.islands.host import Export, Host, Order, Report
from dispatch_ray.islands.island import GENERATION, STOPPED, Task
from dispatch_ray.islands.placement import NOWHERE, Placement, balanced, kinds_of_work
from dispatch_ray.islands.pool import Handle
from dispatch_ray.islands.records import RunResult
from dispatch_ray.islands.run import Run
from dispatch_ray.islands.speeds import Speeds

_FIRST_SLICE_SECONDS = 0.2  # A host that may be slow reports early.
_BALANCING_SECONDS = 0.1
_MAX_SHARE_FOR_BALANCING = 0.02


class _SpreadRun:
    """A run, with the host that has each of its islands and the host that should have it."""

    def __init__(self, run: Run) -> None:
        self.run, self.kinds = run, kinds_of_work(run.task)
        count = len(run.status)
        self.holder, self.target = np.full(count, NOWHERE), np.full(count, NOWHERE)
        self.must_export = np.zeros(count, bool)
        self.is_concluded = np.zeros(count, bool)
        self.results: dict[int, IslandResult] = {}
        self.served_at = 0.0

    def active(self) -> Booleans:
        return np.asarray((self.run.status[:, STOPPED] == 0) | (self.target == NOWHERE))

    def release(self, islands: Integers) -> None:
        self.run.unload(islands)
        self.holder[islands], self.must_export[islands] = NOWHERE, False


class SpreadRuns:
    def __init__(
        self,
        calls: Calls,
        speeds: Speeds,
        slice_seconds: float,
        on_result: Callable[[Task, RunResult], None],
    ) -> None:
        self._calls, self._speeds, self._on_result = calls, speeds, on_result
        self.slice_seconds = slice_seconds
        self._runs: dict[str, _SpreadRun] = {}
        self._hosts: list[Handle] = []  # A host's index here never changes.
        self._numbers: dict[Handle, int] = {}
        self._usable: Sequence[Handle] = []
        self._balance_at = 0.0
        self.export_seconds = 0.0
        """The longest call for the latest snapshots."""

    @property
    def runs(self) -> list[Run]:
        return [each.run for each in self._runs.values()]

    @property
    def is_exporting(self) -> bool:
        return any(each.must_export.any() for each in self._runs.values())

    def add(self, run: Run) -> None:
        self._runs[run.task.key], self._balance_at = _SpreadRun(run), 0.0

    def use(self, hosts: Sequence[Handle]) -> None:
        """Put islands only on these hosts from now on."""
        if hosts == self._usable:
            return
        for host in hosts:
            if host not in self._numbers:
                self._numbers[host] = len(self._hosts)
                self._hosts.append(host)
        self._usable, self._balance_at = hosts, 0.0

    def hosts_in_use(self) -> set[Handle]:
        numbers = {n for each in self._runs.values() for n in each.target[each.active()].tolist()}
        return {self._hosts[number] for number in numbers - {NOWHERE}}

    def begin_export(self) -> None:
        """Have each host send its islands' states when it is next free. The others work on."""
        self.export_seconds = 0.0
        for each in self._runs.values():
            each.must_export = (each.holder != NOWHERE) & ~each.is_concluded

    def dispatch(self, may_advance: bool) -> None:
        """Give each idle host its next call, if it has one."""
        if may_advance and self._runs and self._usable and perf_counter() >= self._balance_at:
            self._balance()
        for spread in sorted(self._runs.values(), key=lambda each: each.served_at):
            run, is_held = spread.run, (spread.holder != NOWHERE) & ~spread.is_concluded
            is_leaving = is_held & (spread.holder != spread.target) & (not run.stopped_by)
            self._call(spread, spread.must_export | is_leaving, self._export)
            if may_advance:
                ready = run.ready() & ~is_leaving
                self._call(spread, ready, self._advance)
                if run.stopped_by and not ready.any():
                    self._call(spread, is_held, self._conclude)

    def _call(
        self,
        spread: _SpreadRun,
        chosen: Booleans,
        make_call: Callable[[_SpreadRun, Integers, Handle], Call],
    ) -> None:
        if not chosen.any():
            return
        places = np.where(spread.holder == NOWHERE, spread.target, spread.holder)
        for number in dict.fromkeys(places[chosen].tolist()):
            if number != NOWHERE and (host := self._hosts[number]) not in self._calls.busy:
                islands = np.flatnonzero(chosen & (places == number))
                spread.holder[islands], spread.served_at = number, perf_counter()
                self._calls.start(host, make_call(spread, islands, host))

    def _advance(self, spread: _SpreadRun, islands: Integers, host: Handle) -> Call:
        is_known = self._speeds.knows(spread.kinds[islands[0] % len(spread.kinds)], host)
        seconds = min(self.slice_seconds, np.inf if is_known else _FIRST_SLICE_SECONDS)
        order = spread.run.order(islands, seconds)
        record = partial(self._record, spread, order, host)
        return Call(Host.advance, (order,), record, partial(self._lose, host))

    def _record(self, spread: _SpreadRun, order: Order, host: Handle, report: Report) -> None:
        islands = np.array(list(order.until))
        generations = report.status[:, GENERATION] - spread.run.status[islands, GENERATION]
        for number, kind in enumerate(spread.kinds):
            own = islands % len(spread.kinds) == number
            self._speeds.record(kind, host, report.seconds[own].sum(), generations[own].sum())
        spread.run.record(order, report)

    def _export(self, spread: _SpreadRun, islands: Integers, host: Handle) -> Call:
        is_leaving = (spread.holder != spread.target)[islands] & (not spread.run.stopped_by)
        leaving, started = islands[is_leaving], perf_counter()

        def keep(exports: list[Export]) -> None:
            spread.run.keep(islands.tolist(), exports)
            spread.must_export[islands] = False
            spread.release(leaving)
            self.export_seconds = max(self.export_seconds, perf_counter() - started)

        arguments = spread.run.task.key, islands.tolist(), leaving.tolist()
        return Call(Host.export, arguments, keep, partial(self._lose, host))

    def _conclude(self, spread: _SpreadRun, islands: Integers, host: Handle) -> Call:
        run = spread.run

        def finish(results: list[IslandResult]) -> None:
            spread.results.update(zip(islands.tolist(), results, strict=True))
            spread.is_concluded[islands], spread.must_export[islands] = True, False
            if spread.is_concluded.all():
                del self._runs[run.task.key]
                self._balance_at = 0.0
                self._on_result(run.task, run.run_result(spread.results))

        arguments = run.task.key, islands.tolist()
        return Call(Host.conclude, arguments, finish, partial(self._lose, host))

    def _lose(self, host: Handle) -> list[Hashable]:
        """Send a lost host's islands back to their kept states, and name them for `Calls`."""
        lost: list[Hashable] = []
        for key, spread in self._runs.items():
            islands = np.flatnonzero((spread.holder == self._numbers[host]) & ~spread.is_concluded)
            spread.release(islands)
            spread.target[islands] = NOWHERE
            lost += [(key, i, spread.run.kept_generation(i)) for i in islands.tolist()]
        self._balance_at = 0.0
        return lost

    def _balance(self) -> None:
        started = perf_counter()
        usable = np.array([self._numbers[host] for host in self._usable])
        # The last entry serves the islands that are nowhere.
        position = np.full(len(self._hosts) + 1, NOWHERE)
        position[usable] = np.arange(len(usable))
        kinds: dict[Hashable, int] = {}
        parts, kind_of = [], []
        for spread in self._runs.values():
            spread.target[position[spread.target] == NOWHERE] = NOWHERE
            islands = np.flatnonzero(spread.active())
            own = np.array([kinds.setdefault(kind, len(kinds)) for kind in spread.kinds])
            parts.append((spread, islands))
            kind_of.append(own[islands % len(own)])
        hosts = np.concatenate([position[spread.target[islands]] for spread, islands in parts])
        placement = Placement(np.concatenate(kind_of), hosts)
        targets = usable[balanced(placement, list(kinds), self._usable, self._speeds)]
        for spread, islands in parts:
            spread.target[islands], targets = np.split(targets, [len(islands)])
        seconds = perf_counter() - started
        self._balance_at = started + max(_BALANCING_SECONDS, seconds / _MAX_SHARE_FOR_BALANCING)
