"""Decides which host each island should be on."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from dispatch_ray.core.arrays import Integers
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.pool import Handle
from dispatch_ray.islands.speeds import Speeds, divide, makespan

NOWHERE = -1
_LEAST_GAIN = 0.04  # Measured speeds vary, so a smaller gain would only move islands to and fro.


class Placement(NamedTuple):
    """For each island, the index of its kind of work and the index of its host."""

    kinds: Integers
    hosts: Integers


def kinds_of_work(task: Task) -> list[Hashable]:
    """Name the work of each of a run's algorithms. Generations of one kind take equal time."""
    return [(task.case, repr(algorithm)) for algorithm in task.plan.algorithms]


def balanced(
    placement: Placement, kinds: Sequence[Hashable], hosts: Sequence[Handle], speeds: Speeds
) -> Integers:
    """Return a host for each island. Islands move only if that clearly shortens an epoch."""
    costs = np.array([speeds.costs(kind, hosts) for kind in kinds])
    unknown = np.isnan(costs)
    costs[unknown] = 1.0 if unknown.all() else costs[~unknown].mean()
    is_placed = placement.hosts != NOWHERE
    current = np.zeros(costs.shape, np.int64)
    np.add.at(current, (placement.kinds[is_placed], placement.hosts[is_placed]), 1)
    wanted = divide(costs, np.bincount(placement.kinds, minlength=len(kinds)).tolist(), current)
    if is_placed.all() and makespan(costs, wanted) > (1 - _LEAST_GAIN) * makespan(costs, current):
        return placement.hosts

    result = placement.hosts.copy()
    for kind, changes in enumerate(wanted - current):
        islands = np.flatnonzero(placement.kinds == kind)
        for host in np.flatnonzero(changes < 0):
            result[islands[result[islands] == host][changes[host] :]] = NOWHERE
        # Neighbours stay together, so that few islands wait for migrants from another host.
        free = islands[result[islands] == NOWHERE]
        result[free] = np.repeat(np.arange(len(hosts)), np.maximum(changes, 0))
    return result
