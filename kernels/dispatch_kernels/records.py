"""Every class that a kernel takes as an argument.

A cache index pickles the argument classes it has seen and imports their module when it is read.
They are all here, so that reading an index never imports more than this file.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Words = NDArray[np.uint64]
Record = Any
"""One row of a structured array. Kernels read and write its fields as attributes."""
Records = Any
"""A one-dimensional record array."""

STRETCH = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        # On [low, high] the cost is c2·P² + c1·P + c0 + e·sin(f·(P − valve)), with e, f ≥ 0.
        ("c2", "f8"),
        ("c1", "f8"),
        ("c0", "f8"),
        ("e", "f8"),
        ("f", "f8"),
        ("valve", "f8"),
        ("convex", "?"),
        # An end is a singular point, or else a point of inflection.
        ("low_is_singular", "?"),
        ("high_is_singular", "?"),
    ],
    align=True,
)


class Stretches(NamedTuple):
    """The smooth pieces of every unit's cost. Unit i owns rows first[i] to first[i + 1] − 1.

    A stretch may be a single point. Neighbours share an end unless a zone parts them, and at a
    change of fuel the cost jumps.
    """

    rows: Records
    first: Integers
