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

TALLY = np.dtype(
    [
        ("generation", "i8"),  # the last one begun; 0 is the first population
        ("evaluations", "i8"),
        ("best", "f8"),
        ("last_generation", "i8"),  # where the current step ends
        ("budget", "i8"),
        ("target", "f8"),
        ("logged", "i8"),  # rows of the curve buffer in use
        ("logged_best", "f8"),
    ]
)

INFEASIBLE = 1e100
"""An infeasible candidate scores INFEASIBLE · (1 + violation), behind every feasible one."""


class Ledger(NamedTuple):
    """An island's counts, limits, best point and random state.

    `curve` is a buffer of (generation, evaluations, best), with a row for each improvement.
    """

    tally: Record
    best_x: Floats
    curve: Floats
    rng: Words


class Population(NamedTuple):
    """Members, one a row, and as many rows again for the candidates of one generation."""

    x: Floats
    score: Floats
    trial: Floats
    trial_score: Floats


class Mutation(NamedTuple):
    """Gaussian mutation and the rule that sets its standard deviation.

    `history` has a row a member. The optimum is NaN unless the rule is defined by it.
    """

    rate: float
    sigma: float
    rule: int
    history: Floats
    optimum_x: Floats
    optimum_score: float


class Swarm(NamedTuple):
    inertia: float
    cognitive: float
    social: float
    max_speed: float  # a share of each variable's range
    velocity: Floats
    draws: NDArray[np.uint32]  # scratch: a place for each variable, rounded up to an even count


JADE_STATE = np.dtype(
    [
        ("mean_scale", "f8"),
        ("mean_rate", "f8"),
        ("radius", "f8"),
        ("chaos", "f8"),
        ("archived", "i8"),
    ]
)


class Jade(NamedTuple):
    adaptation: float
    state: Record
    archive: Floats
    elite: Integers  # scratch, like the two below
    scales: Floats
    rates: Floats


class FunctionData(NamedTuple):
    """A test function, chosen by its code, on a box."""

    lower: Floats
    upper: Floats
    code: int


class DispatchData(NamedTuple):
    """A dispatch problem. The last axis of each array runs over the units."""

    lower: Floats  # the least and greatest allowed outputs
    upper: Floats
    fuels: Floats  # (fuel, coefficient, unit); unused fuels start at a huge output
    zones: Floats  # (zone, edge, unit); unused zones are empty intervals
    loss_matrix: Floats  # symmetric; it has no rows when there are no losses
    loss_vector: Floats
    demand: float  # the constant loss included
    tolerance: float  # a mismatch this small is balance
    work: Floats  # scratch rows


FUEL_FIELDS = ("low", "c2", "c1", "c0", "e", "arches_per_mw")
WORK_ROWS = 5


class SingularPoints(NamedTuple):
    """Allowed valve points, limits and zone edges. Unit i's start at outputs[first[i]]."""

    outputs: Floats
    first: Integers


PIECE = np.dtype(
    [
        ("unit", "i8"),
        ("low", "f8"),
        ("high", "f8"),
        ("rest", "f8"),  # the output at the going price
        ("rests_from", "f8"),  # the prices between which that output stays the same
        ("rests_to", "f8"),
        ("first_offer", "i8"),
        ("end_offer", "i8"),
    ]
)

OFFER_FIELDS = ("price", "slope", "width", "delivery")


class Genome(NamedTuple):
    """What a gene of `singular-ga` can be: a piece, which is a singular point or a convex range.

    A range's supply curve is a sum of offers: each rises from its price, at its slope in MW per
    $/MWh, up to its width.
    """

    pieces: Records
    favourites: Integers  # each unit's most profitable piece at the going price
    alternatives: Integers  # all other pieces, the least loss-making first
    flexible: Integers  # units that have a range among their pieces
    offers: Floats  # (field, offer)
    prices: Floats  # every price at which an offer starts or ends, rising
    active: Floats  # scratch: the rows of `offers` and one more
    slopes: Floats  # scratch for the polish: (row, unit)


ROUND = np.dtype(
    [
        ("focus", "f8"),
        ("best", "f8"),
        ("gained_at", "i8"),  # the evaluation count at the last gain
        ("restarts", "i8"),
    ]
)


class SingularSettings(NamedTuple):
    redraw: float
    patience: int
    focus: float
    polish_steps: int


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


def _floats(names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names.split()]


ARC = np.dtype(_floats("low high c2 c1 c0 e f valve low_cost high_cost low_slope high_slope"))
"""The stretches between two singular points, joined, with the cost and slope at both ends."""

RELAXED_UNIT = np.dtype(
    [
        # The rows of `Relaxation.arcs` that are left to the unit.
        ("start", "i8"),
        ("stop", "i8"),
        # At output P it adds P·(weight − bend·P) to the excess of the relaxed balance.
        *_floats("weight bend"),
        # Its best output at the latest price, and at the nearest prices found too low and too high.
        *_floats("output cost under under_cost over over_cost"),
        # How far its relaxed output lay from the anchor in the previous round.
        ("drift", "f8"),
    ]
)

NODE = np.dtype([("parent", "i8"), ("unit", "i8"), *_floats("low high price bound")])
"""Its parent's box with one unit held to [low, high], and the parent's price and bound."""

PROOF_PROGRESS = np.dtype(
    [
        *[(name, "i8") for name in ("stored", "queued", "solved", "work")],
        # The best answer's cost, and the lowest bound of any node that has been closed.
        *_floats("objective closed_bound"),
    ]
)


class ProofCase(NamedTuple):
    """A dispatch problem as the proof sees it. Unit i owns arcs first[i] to first[i + 1] − 1.

    The balance is ΣP − PᵀBP − B0·P = load, to within `rounding_mw`. `b` is symmetric, and empty
    when there are no quadratic losses. Both B − diag(bends[0]) and −B − diag(bends[1]) are
    positive semidefinite. A unit that `follows` need never produce more than the one before it.
    """

    arcs: Records
    first: Integers
    follows: NDArray[np.bool_]
    b: Floats
    b0: Floats
    bends: Floats
    load_mw: float
    rounding_mw: float
    typical_price: float
    absolute_gap: float
    relative_gap: float


class Relaxation(NamedTuple):
    """Working space for one node: its box, the arcs inside it, and its relaxed dispatch.

    Losses are expanded about `anchor`. `gains` holds 1 − ∂loss/∂P at the point last balanced.
    """

    arcs: Records
    units: Records
    low: Floats
    high: Floats
    anchor: Floats
    point: Floats
    trial: Floats
    gains: Floats


class ProofTree(NamedTuple):
    """Every node made so far, a heap of the open ones, and the best answer.

    Row k of `anchors` belongs to node k, and is empty when there are no quadratic losses.
    """

    nodes: Records
    queue: Integers
    anchors: Floats
    answer: Floats
    progress: Records
