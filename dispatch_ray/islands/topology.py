"""Which islands send migrants to which."""

import math
from functools import lru_cache

import numpy as np

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.plan import Topology

_TOPOLOGY_STREAM = 2**32 - 1


def senders(topology: Topology, islands: int, seed: int, epoch: int) -> Integers:
    """Return a row for each island, listing the islands that it hears from."""
    if topology != "random":
        return _fixed_senders(topology, islands)
    # A new ring each epoch. Raw words, unlike a Generator's methods, are stable across releases.
    keys = np.random.SeedSequence(seed, spawn_key=(_TOPOLOGY_STREAM, epoch)).generate_state(islands)
    order = np.argsort(keys, kind="stable")
    rows = np.empty((islands, 1), np.int64)
    rows[order, 0] = np.roll(order, 1)
    return rows


@lru_cache(maxsize=16)
def _fixed_senders(topology: Topology, islands: int) -> Integers:
    if topology == "torus":
        height = max(h for h in range(1, math.isqrt(islands) + 1) if islands % h == 0)
        grid = np.arange(islands).reshape(height, -1)
        shifts = [np.roll(grid, step, axis).ravel() for axis in (0, 1) for step in (1, -1)]
        return np.array([sorted({s[i] for s in shifts} - {i}) for i in range(islands)], np.int64)
    reach = {"none": 0, "ring": 1, "full": islands - 1}[topology]
    return (np.arange(islands)[:, None] - np.arange(1, reach + 1)) % islands


def route(emigrants: Floats, sources: Integers) -> Floats:
    """Give each island the best of what its senders offer: as many as one island sends.

    Both arrays of migrants are (island, migrant, field), and field 0 is the score.
    """
    islands, count, _ = emigrants.shape
    offered = emigrants[sources, :, 0].reshape(islands, -1)
    sender, migrant = np.divmod(np.argsort(offered, axis=1, kind="stable")[:, :count], count)
    return emigrants[np.take_along_axis(sources, sender, axis=1), migrant]
