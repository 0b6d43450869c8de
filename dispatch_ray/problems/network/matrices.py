"""A network's sparse matrices, and its susceptance matrix in factors."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.threads import one_thread
from dispatch_ray.problems.network.model import Network


class Matrices:
    """Raises `RuntimeError` if the susceptance matrix is singular."""

    def __init__(self, network: Network) -> None:
        buses, lines = len(network.buses), np.arange(len(network.lines))
        self.reference = network.reference
        ends = np.r_[lines, lines], np.r_[network.start, network.end]
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], lines.size), ends), (lines.size, buses)
        )
        self.halves = 0.5 * abs(self.incidence).T
        """Shares each line's loss between its ends."""
        self.flows = sparse.diags_array(network.susceptance) @ self.incidence
        """Turns angles into flows, less their offsets."""
        units = np.arange(network.unit_bus.size)
        self.placing = sparse.csr_array(
            (np.ones(units.size), (network.unit_bus, units)), (buses, units.size)
        )

        self.idle_injection = -network.load_mw - self.incidence.T @ network.offset_mw
        """What the angles must carry with no unit running and no losses."""

        is_reference = (np.arange(buses) == network.reference).astype(float)
        others = sparse.diags_array(1 - is_reference)
        grounded = others @ self.incidence.T @ self.flows @ others
        grounded += sparse.diags_array(is_reference)
        with one_thread():
            self.factors = splu(
                grounded.tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}
            )

    def angles(self, injection: Floats) -> Floats:
        """Solve for one injection, or a column each. The reference bus takes what is left."""
        injection = np.array(injection)
        injection[self.reference] = 0.0
        with one_thread():
            return np.asarray(self.factors.solve(injection))
