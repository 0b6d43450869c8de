"""The average convergence rate (ACR) of He and Lin (2016), as Borges (2024) uses it."""

from collections.abc import Sequence

import numpy as np

from dispatch_ray.analysis.curves import Curve, mean_at
from dispatch_ray.core.arrays import Floats, Integers

_ROUNDING = 1e-9
_WINDOWS = 10


def error_from(scores: Floats, optimum: float) -> Floats:
    """Return |f − f*|, with differences that are only rounding taken as zero."""
    error = np.abs(scores - optimum)
    return np.where(error <= _ROUNDING * abs(optimum), 0.0, error)


def convergence_rate(
    curves: Sequence[Curve], generations: Integers, optimum: float | None
) -> Floats:
    """Return the ACR of the runs' mean, or the alternative rate if the optimum is unknown.

    NaN marks a generation at which the rate is not defined.
    """
    if optimum is None:
        return _alternative_rate(curves, generations)
    # The clock starts when every run has a feasible point, which is nearly always generation 0.
    start = max(int(curve.generation[np.argmax(~np.isnan(curve.best))]) for curve in curves)
    first = error_from(mean_at(curves, np.array([start])), optimum)[0]
    errors = error_from(mean_at(curves, generations), optimum)
    elapsed = np.where(generations > start, generations - start, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = -np.expm1((np.log(errors) - np.log(first)) / elapsed)
    return np.where((errors == 0) & (generations > start), 1.0, rate + 0.0)


def _alternative_rate(curves: Sequence[Curve], generations: Integers) -> Floats:
    """1 − |(f(t+τ) − f(t)) / (f(t) − f(t−τ))|^(1/τ), with τ a tenth of the run."""
    last = max(curve.last_generation for curve in curves)
    tau = max(1, last // _WINDOWS)
    before, now, after = (mean_at(curves, generations + shift) for shift in (-tau, 0, tau))
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = 1 - np.abs((after - now) / (now - before)) ** (1 / tau)
    return np.where((now != before) & (generations + tau <= last), rate, np.nan)
