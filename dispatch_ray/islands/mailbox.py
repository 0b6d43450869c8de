"""Keeps the emigrants of a run until no island can need them again.

Epoch e ends at generation e × `migrate_every`, where each island posts its emigrants. An island
that is replayed after a fault takes the same immigrants again, so no other island has to go back.
"""

from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Booleans, Floats, Integers
from dispatch_ray.core.plan import Archipelago
from dispatch_ray.islands.island import UNLIMITED
from dispatch_ray.islands.topology import route, senders


class Mailbox:
    def __init__(self, archipelago: Archipelago, seed: int, saved: dict[str, Any]) -> None:
        self._archipelago, self._seed = archipelago, seed
        count = archipelago.islands
        self._emigrants = {int(e): np.array(rows) for e, rows in saved.get("emigrants", {}).items()}
        self._last_posted = np.array(saved.get("last_posted", np.zeros(count, np.int64)))
        # An island that has stopped sends the same emigrants in all later epochs.
        self._final: Floats | None = None
        self._final_from = np.full(count, UNLIMITED)

    def post(self, islands: Integers, epochs: Integers, rows: Floats, stopped: Booleans) -> None:
        shape = (self._archipelago.islands, *rows.shape[1:])
        if stopped.any():
            self._final = np.zeros(shape) if self._final is None else self._final
            self._final[islands[stopped]] = rows[stopped]
            self._final_from[islands[stopped]] = epochs[stopped]
            islands, epochs, rows = islands[~stopped], epochs[~stopped], rows[~stopped]
        for epoch in set(epochs.tolist()):
            if epoch not in self._emigrants:
                self._emigrants[epoch] = np.zeros(shape)
            own = epochs == epoch
            self._emigrants[epoch][islands[own]] = rows[own]
        self._last_posted[islands] = np.maximum(self._last_posted[islands], epochs)

    def has_arrivals(self, islands: Integers, epoch: int) -> Booleans:
        """Tell for each island whether all its senders have posted their emigrants of the epoch."""
        has_posted = (self._last_posted >= epoch) | (self._final_from <= epoch)
        # An island from an old checkpoint must first post its own.
        may_leave = self._last_posted[islands] >= epoch + self._archipelago.migration_delay
        if has_posted.all():
            return np.asarray(may_leave)
        return np.asarray(may_leave & has_posted[self._senders(epoch)[islands]].all(axis=1))

    def arrivals(self, islands: Integers, epoch: int) -> Floats:
        """Return each island's immigrants, from the emigrants of the epoch."""
        rows = self._emigrants.get(epoch, self._final)
        assert rows is not None
        if self._final is not None:
            rows = np.where((self._final_from <= epoch)[:, None, None], self._final, rows)
        return route(rows, self._senders(epoch)[islands])

    def discard_before(self, epoch: int) -> None:
        self._emigrants = {e: rows for e, rows in self._emigrants.items() if e >= epoch}

    def export(self) -> dict[str, Any]:
        """Return what a snapshot keeps. A stopped island posts again when it is restored."""
        emigrants = {str(epoch): rows.copy() for epoch, rows in self._emigrants.items()}
        return {"emigrants": emigrants, "last_posted": self._last_posted.copy()}

    def _senders(self, epoch: int) -> Integers:
        topology = self._archipelago.topology
        drawn = (self._seed, epoch) if topology == "random" else (0, 0)
        return senders(topology, self._archipelago.islands, *drawn)
