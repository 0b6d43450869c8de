"""The lower bounds on the ACR of Borges (2024, section 5.3), as natural logarithms.

Each is (1 − ρ)·ΠW(a, b) with W(a, b) = Φ(a + b) − Φ(a − b). The products underflow a float.
"""

import math

import numpy as np

from dispatch_ray.core.arrays import Floats

RHO = 0.9


def log_rate_bound(centres: Floats, half_widths: Floats) -> float:
    from scipy.special import log_ndtr

    # In the lower tail, where the two probabilities do not both round to one.
    upper, lower = log_ndtr(half_widths - centres), log_ndtr(-half_widths - centres)
    with np.errstate(divide="ignore"):
        return math.log(1 - RHO) + float((upper + np.log(-np.expm1(lower - upper))).sum())


def cone_bounds(size: int, least_slope: float, most_slope: float) -> dict[str, float]:
    """Theorem 5.3 and Corollary 5.4: the error lies between two cones around the optimum."""
    ones = np.ones(size)
    return {
        "distance": log_rate_bound(ones, ones * RHO * least_slope / (size * most_slope)),
        "error": log_rate_bound(ones / least_slope, ones * RHO / (size * most_slope)),
    }


def flat_minimum_bound(size: int, least: float, most: float, order: int) -> float:
    """Theorem 5.5: the error lies between two multiples of an even power of the distance."""
    ones = np.ones(size)
    return log_rate_bound(ones, ones * (RHO * least / most) ** (1 / order) / size)


def spell_bound(logarithm: float) -> str:
    """Write a bound in scientific notation, however small it is."""
    exponent, fraction = divmod(logarithm / math.log(10), 1)
    return f"{10**fraction:.3f}e{int(exponent)}"
