"""Migration topologies, which say which islands send migrants to which."""

import math
from functools import lru_cache

import numpy as np

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.choices import Topology

_TOPOLOGY_STREAM = 2**32 - 1  # No island's random stream has this index.
_SCORE = 0  # the column of a migrant that holds its score


@lru_cache(maxsize=64)
def senders(topology: Topology, islands: int, seed: int, epoch: int) -> Integers:
    """Return a row for each island, listing the islands that send migrants to it."""
    if topology != "random":
        return _fixed_senders(topology, islands)
    # Each epoch has a new random ring. It is drawn from the raw output of SeedSequence, because the
    # methods of a Generator may change between NumPy releases.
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
    neighbours = {"none": 0, "ring": 1, "full": islands - 1}[topology]
    return (np.arange(islands)[:, None] - np.arange(1, neighbours + 1)) % islands


def route(emigrants: Floats, sources: Integers) -> Floats:
    """Give each row of `sources` the best emigrants of its senders, as many as one island sends.

    The axes of `emigrants` and of the result are the island, the migrant and the column.
    """
    count = emigrants.shape[1]
    scores = emigrants[sources, :, _SCORE].reshape(len(sources), -1)
    sender, migrant = np.divmod(np.argsort(scores, axis=1, kind="stable")[:, :count], count)
    return emigrants[np.take_along_axis(sources, sender, axis=1), migrant]
