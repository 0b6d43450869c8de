"""Finds the workers that have fallen silent.

A worker cannot send its own heartbeat, because a long evaluation may hold Python's global lock.
Instead a monitor on each node looks at the worker's process while a call is in progress.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from time import monotonic
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from dispatch_ray.cluster.futures import future_of
from dispatch_ray.cluster.handle import RayHandle
from dispatch_ray.cluster.monitor import NodeMonitor
from dispatch_ray.core.observer import current_observer

BEAT_SECONDS = 3.0
NAMED_AFTER_SECONDS = 10.0
REPLACED_AFTER_SECONDS = 20.0
LONG_CALL_SECONDS = 60.0
_LONGEST_TICK_SECONDS = 1.0

_Monitor: Any = ray.remote(num_cpus=0, max_restarts=0)(NodeMonitor)


@dataclass
class _Silence:
    answers: int
    seconds: float = 0.0
    call_seconds: float = 0.0
    is_named: bool = False


class _Node:
    def __init__(self, node_id: str) -> None:
        self._strategy = NodeAffinitySchedulingStrategy(node_id, soft=False)
        self.has_answered = False
        self._start()

    def _start(self) -> None:
        self.monitor = _Monitor.options(scheduling_strategy=self._strategy).remote()
        self.ask([])

    def ask(self, workers: Sequence[RayHandle]) -> None:
        actors = {each.identity.process_id: each.actor for each in workers if each.identity}
        self.question: Future[Any] | None = future_of(self.monitor.working.remote(actors))

    def working(self) -> list[int]:
        """Return the processes that a new answer names, if one has come."""
        if not (self.question and self.question.done()):
            return []
        answer, self.question = self.question, None
        if answer.exception():
            self._start()
            return []
        self.has_answered = True
        return list(answer.result())


class Heartbeats:
    """With `is_remote`, monitors start early, since none could start on a node that is cut off."""

    def __init__(self, is_remote: bool) -> None:
        self._is_remote = is_remote
        self._nodes: dict[str, _Node] = {}
        self._silences: dict[RayHandle, _Silence] = {}
        self._ticked_at = monotonic()
        self._has_explained = False

    def silent(self, handles: Sequence[RayHandle]) -> list[RayHandle]:
        """Return the workers that must be replaced, and ask their monitors to kill them."""
        # Time in which the driver itself was busy or suspended says nothing about the workers.
        tick, self._ticked_at = (
            min(monotonic() - self._ticked_at, _LONGEST_TICK_SECONDS),
            monotonic(),
        )
        by_node = defaultdict(list)
        for handle in handles:
            if handle.identity:
                by_node[handle.identity.node_id].append(handle)
        # Ray ends a monitor whose handle is dropped, once it has answered all calls.
        self._nodes = {key: node for key, node in self._nodes.items() if key in by_node}
        self._silences = {
            each: self._silences[each]
            if each in self._silences and self._silences[each].answers == each.answers
            else _Silence(each.answers)
            for each in handles
            if each.is_busy
        }
        return [each for key, own in by_node.items() for each in self._listen(key, own, tick)]

    def close(self) -> list[Any]:
        """Return the monitors' actors, for the pool to end."""
        nodes, self._nodes = self._nodes, {}
        return [node.monitor for node in nodes.values()]

    def _listen(self, node_id: str, own: list[RayHandle], tick: float) -> Iterator[RayHandle]:
        busy = {each: self._silences[each] for each in own if each in self._silences}
        for silence in busy.values():
            silence.call_seconds += tick
        is_needed = any(each.call_seconds >= BEAT_SECONDS for each in busy.values())
        if node_id not in self._nodes and (self._is_remote or is_needed):
            self._nodes[node_id] = _Node(node_id)
        if (node := self._nodes.get(node_id)) is None:
            return
        working = node.working()
        # A monitor may be slow to start on a busy node, which is no fault of the workers.
        if not node.has_answered:
            return
        for handle, silence in busy.items():
            assert handle.identity
            silence.seconds += tick
            if handle.identity.process_id in working:
                silence.seconds, silence.is_named = 0.0, False
            self._tell(handle, silence)
            if silence.seconds >= REPLACED_AFTER_SECONDS:
                node.monitor.end.remote(handle.identity.process_id)
                yield handle
        quiet = [each for each, silence in busy.items() if silence.seconds >= BEAT_SECONDS]
        if quiet and node.question is None:
            node.ask(quiet)

    def _tell(self, handle: RayHandle, silence: _Silence) -> None:
        observer = current_observer.get()
        if silence.seconds >= NAMED_AFTER_SECONDS and not silence.is_named:
            silence.is_named = True
            observer.warn(
                f"A worker has been silent for {NAMED_AFTER_SECONDS:g} s: {handle.name}."
                f" It is replaced after {REPLACED_AFTER_SECONDS:g} s."
            )
        is_long = silence.call_seconds >= LONG_CALL_SECONDS and not silence.seconds
        if is_long and handle.is_ready and not self._has_explained:
            self._has_explained = True
            observer.note(
                f"One step has taken {silence.call_seconds:.0f} s so far in {handle.name}."
                " That worker is alive, so the job waits for it."
            )
