"""The description of an MLflow run, which needs no import of MLflow."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from dispatch_ray.core.arrays import Floats, Integers

JOB_TAG, PART_TAG = "dispatch_ray.job", "dispatch_ray.part"
TOP = "0"
"""A part is a run's place in the nesting. The top run is `0`, and its first child is `0.0`."""


class Series(NamedTuple):
    """The points of a metric, in the order of their steps. A time that is not known is NaN."""

    steps: Integers
    values: Floats
    unix_times: Floats


@dataclass
class TrackedRun:
    """An MLflow run and those nested in it. Values that are None or not finite are not logged.

    A run may be described many times as it proceeds. MLflow cannot change a parameter or a point,
    so a later description may only add parameters, metrics, and points at later steps.
    """

    name: str
    description: str | None = None
    started: float | None = None
    """A Unix time. If it is not known, the start of the job is used."""
    ended: float | None = None
    """A Unix time. If it is not known, the run ends `seconds` after its start."""
    seconds: float = 0.0
    is_open: bool = False
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    curves: Mapping[str, Series] = field(default_factory=dict)
    artifacts: Mapping[str, Path | bytes] = field(default_factory=dict)
    children: Iterable["TrackedRun"] = ()
    has_children: bool = False
    """A top run that has or will have children gets links to them in its description."""


def flattened(run: TrackedRun, part: str = TOP) -> Iterator[tuple[str, TrackedRun]]:
    """Yield each run with its part and without its children. A parent comes before its children."""
    yield part, replace(run, children=())
    for index, child in enumerate(run.children):
        yield from flattened(child, f"{part}.{index}")
