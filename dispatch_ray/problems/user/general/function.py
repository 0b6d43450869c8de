"""Calls one function of a user's model, and explains what goes wrong in it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

from dispatch_kernels.runtime.user_functions import compile_user_function
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError, short_repr
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.user_code import describe_failure

_MAX_VALUES = 1_000_000


class ProbeResult(NamedTuple):
    size: int  # the number of values that the function returns
    is_deterministic: bool
    seconds: float  # of the second call, since the first may compile or load something


@dataclass(frozen=True)
class UserFunction:
    """A user's function. `label` names it in messages.

    A repair may change its argument in place and return None.
    """

    call: Callable[..., Any]
    label: str
    vectorized: bool = False
    is_repair: bool = False

    def probe(self, x: Floats) -> ProbeResult:
        """Call the function twice at one point, to count its values and to detect noise."""
        # Two different row counts reveal a function that returns its matrix transposed.
        rows = np.tile(x, (3 if x.size == 2 else 2, 1)) if self.vectorized else x[None]
        first = self._numbers(rows if self.vectorized else x).flatten()
        count = first.size // len(rows)
        if count == 0:
            raise self._error(f"should return a value{' for each row' * self.vectorized}", x)
        if count > _MAX_VALUES:
            raise self._error(f"returned {count:,} values, past the limit of {_MAX_VALUES:,}", x)
        started = perf_counter()
        again = self.apply(rows, x.size if self.is_repair else count)
        seconds = perf_counter() - started
        if self.vectorized:
            self.apply(x[None], count)
        if error := index_error(self.call, rows if self.vectorized else x):
            raise self._error(f"raised {describe_failure(error)}", x) from error
        is_deterministic = self.is_repair or np.allclose(
            first, again.ravel(), 1e-9, 1e-12, equal_nan=True
        )
        return ProbeResult(count, is_deterministic, seconds)

    def apply(self, xs: Floats, count: int) -> Floats:
        """Return `count` values for each row."""
        if self.vectorized:
            values = self._numbers(xs)
            if values.shape != (len(xs), count) and (count, values.shape) != (1, (len(xs),)):
                cause = f"returned the shape {values.shape} where {(len(xs), count)} was due"
                raise self._error(f"{cause}: a row for each row of x", xs)
            return values.reshape(len(xs), count)
        values = np.empty((len(xs), count))
        for row, x in enumerate(xs):
            result = self._result(x)
            if not (count == 1 and isinstance(result, float)):
                result = self._as_numbers(result, x)
                if result.size != count or result.ndim > 1:
                    cause = f"returned the shape {result.shape} where {(count,)} was due"
                    raise self._error(cause, x)
            values[row] = result
        return values

    def compile(self) -> Any:
        """Return a `cfunc` of the type `BATCH`, or None if Python must call the function."""
        if self.vectorized or not is_jitted(self.call):
            return None
        compiled = compile_user_function(self.call)
        if compiled is None:
            current_observer.get().warn(
                f"{self.label} cannot be called from compiled code, so it is called from Python."
                " Have it return a number, a tuple or a vector on every path."
            )
        return compiled

    def _result(self, x: Floats) -> Any:
        argument = x.copy()
        try:
            result = self.call(argument)
        except (Exception, SystemExit) as error:
            raise self._error(f"raised {describe_failure(error)}", x) from error
        return argument if self.is_repair and result is None else result

    def _numbers(self, x: Floats) -> Floats:
        return self._as_numbers(self._result(x), x)

    def _as_numbers(self, result: Any, x: Floats) -> Floats:
        values = as_array(result)
        if values.dtype.kind in "fiu":
            return values.astype(float, copy=False)
        if values.dtype.kind == "b":
            raise self._error("returned true or false. Return a number: a - b for a ≤ b", x)
        raise self._error(f"should return real numbers, but returned {short_repr(result)}", x)

    def _error(self, cause: str, x: Floats) -> InputError:
        if x.ndim > 1:
            return InputError(
                f"{self.label} {cause}, given {len(x)} rows of {x.shape[1]} variables"
            )
        point = ", ".join(map(repr, x[:12].tolist())) + (", ..." if x.size > 12 else "")
        return InputError(f"{self.label} {cause}, at x = [{point}]")


def as_array(given: Any) -> NDArray[Any]:
    """Return a user's value as an array. Its dtype is `object` if it cannot be converted."""
    try:
        if hasattr(given, "filled") and given.mask.any():  # A masked value is undefined.
            return np.where(given.mask, np.nan, given)
        return np.asarray(given)
    except Exception:
        return np.empty(0, object)


def index_error(call: Any, *arguments: Floats) -> IndexError | None:
    """Run a numba function as Python to find an index error, which compiled code ignores."""
    if is_jitted(call):
        # Some functions that numba compiles cannot run as Python.
        with suppress(Exception), np.errstate(all="ignore"):
            try:
                call.py_func(*(each.copy() for each in arguments))
            except IndexError as error:
                return error
    return None
