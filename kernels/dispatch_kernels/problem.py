"""What a general kernel may ask of a problem. Each family supplies the bodies for its own data.

Every problem's data is a named tuple with the vectors `lower` and `upper`.
"""

import math
from typing import Any

from dispatch_kernels.compiling import by_problem, implements, inline
from dispatch_kernels.records import INFEASIBLE, Floats, Words

Data = Any


@by_problem
def evaluate(problem: Data, xs: Floats, scores: Floats, rng: Words) -> None:
    """Repair each row of `xs` in place and write its score. Lower is better."""


@by_problem
def term(problem: Data, index: int, value: float) -> float:  # type: ignore[empty-body]
    """Return one variable's share of a separable objective."""


@implements(term, object)
@inline
def _no_term(problem: Data, index: int, value: float) -> float:
    return math.nan


@inline
def infeasible_score(violation: float) -> float:
    return INFEASIBLE * (1.0 + violation)
