"""Small array and floating-point helpers whose results are the same on every processor."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from dispatch_kernels.compiling import JIT_ENABLED, inline
from dispatch_kernels.records import Floats

if TYPE_CHECKING or not JIT_ENABLED:

    def fma(a: float, b: float, c: float) -> float:
        return a * b + c

else:

    @intrinsic
    def fma(context, a, b, c):
        """Return a·b + c, rounded once."""
        signature = types.float64(types.float64, types.float64, types.float64)
        return signature, lambda context, builder, signature, operands: builder.fma(*operands)


@inline
def total(values: Floats) -> float:
    """Sum in four interleaved chains, which hides the latency of each addition."""
    a = b = c = d = 0.0
    blocks = values.size >> 2
    for block in range(blocks):
        a += values[4 * block]
        b += values[4 * block + 1]
        c += values[4 * block + 2]
        d += values[4 * block + 3]
    for i in range(values.size & 3):
        a += values[4 * blocks + i]
    return float((a + b) + (c + d))


@inline
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy a vector. Slice assignment would allocate, in case the two overlap."""
    for i in range(source.size):
        target[i] = source[i]


@inline
def clamp(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inline
def position_of_least(values: Floats) -> int:
    position, least = 0, values[0]
    for i in range(values.size):
        if values[i] < least:
            position, least = i, values[i]
    return position


@inline
def position_of_greatest(values: Floats) -> int:
    position, greatest = 0, values[0]
    for i in range(values.size):
        if values[i] > greatest:
            position, greatest = i, values[i]
    return position


@inline
def abs_sin_pi(turns: float) -> float:
    """Return |sin(π·turns)| to 1e-13. Unlike `math.sin`, it vectorises."""
    r = turns - np.rint(turns)
    u = r * r
    # Chebyshev interpolant of sin(π·r)/r in r², on |r| ≤ 1/2.
    series = fma(0.0004474962396281106, u, -0.007364008675462431)
    series = fma(series, u, 0.08214479560514781)
    series = fma(series, u, -0.599264434062856)
    series = fma(series, u, 2.5501640359146416)
    series = fma(series, u, -5.167712779988138)
    series = fma(series, u, 3.141592653589636)
    return float(abs(series * r))
