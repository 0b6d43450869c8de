"""The functions of a black-box problem, in the forms that the check and the kernels call."""

import ctypes
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from dispatch_kernels.black_box.data import RENEW_ALLOWANCE, BlackBoxData
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.deadline import run_deadline
from dispatch_ray.core.problem import REPAIR_BLOCK, VALUES_BLOCK, Evaluator
from dispatch_ray.problems.base.black_box.layout import ValueLayout
from dispatch_ray.problems.base.black_box.pacing import pacer_for

_SCRATCH_SIZE = 1 << 18
_FLOAT_POINTER = ctypes.POINTER(ctypes.c_double)


class FunctionBlock(NamedTuple):
    """A function that fills `columns` columns of the values, starting at column `first`.

    A block with no columns is a repair, which rewrites the points. `compiled` is a numba `cfunc` of
    the type `BATCH`, or None. `code` is passed to it, to select a problem of a suite.
    `python_function` does the same work in Python. It also runs if the compiled function fails, so
    that the user sees the exception.
    """

    python_function: Callable[[Floats], Floats]
    first: int
    columns: int
    compiled: Any = None
    code: int = 0
    vectorized: bool = False

    def apply(self, xs: Floats, values: Floats) -> None:
        """Call the function on C-ordered matrices, in its compiled form if it has one."""
        if self.compiled:
            pointers = (each.ctypes.data_as(_FLOAT_POINTER) for each in (xs, values))
            sizes = *xs.shape, values.shape[1], self.first, self.columns
            if self.compiled.ctypes(*pointers, *sizes, self.code):
                return
        self.apply_in_python(xs, values)

    def apply_in_python(self, xs: Floats, values: Floats) -> None:
        if self.columns:
            values[:, self.first : self.first + self.columns] = self.python_function(xs)
        else:
            xs[:] = self.python_function(xs)


class BlackBox(ABC):
    """The objectives and constraints of a problem.

    A subclass is pickled as the arguments of its constructor, because the address of a function is
    valid only in one process.
    """

    family: str
    may_be_undefined = False

    def __init__(self, layout: ValueLayout) -> None:
        self.layout = layout

    @abstractmethod
    def values(self, xs: Floats) -> Floats:
        """Return the values of each row for the check, with no repair and no kernel."""

    @abstractmethod
    def value_blocks(self, columns: int) -> list[FunctionBlock]:
        """Return the functions that together fill at least the first `columns` values."""

    @abstractmethod
    def to_record(self) -> dict[str, Any]: ...

    @abstractmethod
    def __reduce__(self) -> tuple[Any, ...]: ...

    @property
    def evaluation_seconds(self) -> float:
        """As in `Problem`."""
        return 0.0

    def repair_block(self) -> FunctionBlock | None:
        return None

    def blocks(self) -> list[FunctionBlock]:
        """Return all functions, in the order in which a kernel calls them."""
        repair = self.repair_block()
        return ([repair] if repair else []) + self.value_blocks(self.layout.width)

    def evaluate(self, xs: Floats) -> Floats:
        """Return the objectives of each row as it stands, from compiled code where there is any.

        The constraint functions of a user's model are not called.
        """
        blocks = self._objective_blocks
        width = blocks[-1].first + blocks[-1].columns
        objectives = np.empty((len(xs), self.layout.senses.size))
        for rows in _chunks(len(xs), width):
            values = np.empty((len(xs[rows]), width))
            for block in blocks:
                block.apply(xs[rows], values)
            objectives[rows] = values[:, : self.layout.senses.size]
        return objectives

    def repair(self, xs: Floats) -> None:
        """Clip each row in place. As in a search, a user's repair follows, and a second clip."""
        np.clip(xs, self.layout.lower, self.layout.upper, out=xs)
        if self._repair_block:
            self._repair_block.apply(xs, np.empty((len(xs), 0)))
            # As in the kernels, a NaN from the repair becomes the lower bound.
            np.fmin(np.fmax(xs, self.layout.lower), self.layout.upper, out=xs)

    def largest_violations(self, xs: Floats) -> Floats:
        """Return the largest violation of each row, from the values that the check uses."""
        largest = np.empty(len(xs))
        for rows in _chunks(len(xs), self.layout.width):
            largest[rows] = self.layout.largest_violations(xs[rows], self.values(xs[rows]))
        return largest

    def true_front(self) -> Floats | None:
        return None

    def kernel_data(self) -> BlackBoxData:
        return self._callback.kernel_data()

    def callback_through(self, evaluator: Evaluator) -> "PythonCallback":
        """Return a callback that sends the repair, and then all other functions, to workers."""

        def remote(block: int, columns: int) -> FunctionBlock:
            return FunctionBlock(partial(evaluator, block), 0, columns)

        repair = [remote(REPAIR_BLOCK, 0)] if self._repair_block else []
        blocks = [*repair, remote(VALUES_BLOCK, self.layout.width)]
        return PythonCallback(self.layout, blocks, lambda: evaluator.workers)

    def evaluate_block(self, block: int, xs: Floats) -> Floats:
        """Carry out on a worker what the callback from `callback_through` has sent."""
        xs, values = xs.copy(), np.empty((len(xs), self.layout.width))
        for each in self._callback.blocks:
            if (each.columns == 0) == (block == REPAIR_BLOCK):
                each.apply(xs, values)
        return xs if block == REPAIR_BLOCK else values

    @cached_property
    def _objective_blocks(self) -> list[FunctionBlock]:
        return self.value_blocks(self.layout.senses.size)

    @cached_property
    def _repair_block(self) -> FunctionBlock | None:
        return self.repair_block()

    @cached_property
    def _callback(self) -> "PythonCallback":
        return PythonCallback(self.layout, self.blocks())


class PythonCallback:
    """Runs the blocks that a kernel hands back to Python. It must outlive its `kernel_data`."""

    def __init__(
        self,
        layout: ValueLayout,
        blocks: list[FunctionBlock],
        workers: Callable[[], int] = lambda: 1,
    ) -> None:
        self._layout, self.blocks, self._workers = layout, blocks, workers
        table = [
            (each.compiled.address if each.compiled else 0, each.first, each.columns, each.code)
            for each in blocks
        ]
        self._data = BlackBoxData(
            np.array(layout.lower, float),
            np.array(layout.upper, float),
            np.array(table, np.int64),
            id(self),
            np.array(layout.senses, float),
            layout.first_equality,
            float(layout.equality_tolerance),
            np.empty((max(_SCRATCH_SIZE // layout.width, 1), layout.width)),
            np.empty(0, np.int64),
        )

    def kernel_data(self) -> BlackBoxData:
        self._pacer = pacer_for(run_deadline())
        scratch = np.empty_like(self._data.values)
        return self._data._replace(values=scratch, allowance=self._pacer.allowance)

    def __call__(self, index: int, xs_at: int, values_at: int, rows: int) -> None:
        if index == RENEW_ALLOWANCE:
            is_vectorized = any(block.vectorized for block in self.blocks)
            self._pacer.renew(rows, math.inf if is_vectorized else self._workers())
            return
        xs = _rows_at(xs_at, rows, self._layout.lower.size)
        self.blocks[index].apply_in_python(xs, _rows_at(values_at, rows, self._layout.width))


def _chunks(rows: int, width: int) -> Iterator[slice]:
    """Divide a batch, so that the values of many constraints never fill the memory."""
    step = max(_SCRATCH_SIZE // width, 1)
    return (slice(start, start + step) for start in range(0, rows, step))


@lru_cache(maxsize=256)
def _rows_at(address: int, rows: int, width: int) -> Floats:
    """Return a view of a kernel's matrix. It owns no memory, so it is safe to cache by address."""
    memory: Any = (ctypes.c_double * (rows * width)).from_address(address)
    return np.ndarray((rows, width), float, memory)
