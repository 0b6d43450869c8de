"""Builds and solves linear and mixed-integer programmes with HiGHS.

Variables and rows are arrays of indices, so a model is written block by block:

    model = Programme()
    on = model.variables((units, hours), upper=1, cost=fixed[:, None], integer=True)
    mw = model.variables((units, hours), cost=price[:, None])
    model.rows([(1, mw), (-pmax[:, None], on)], upper=0)
    balance = model.sums([(1, mw.T)], lower=demand, upper=demand)
    solution = model.solve()
    solution.values[mw], solution.duals[balance]

It always minimises, silently and on one thread. Without a time limit, the same calls in the same
order give the same bits. A solve starts from the last one's basis unless `forget` is called.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.core.errors import RunError

Term = tuple[ArrayLike, ArrayLike]  # coefficients and variables, which broadcast together
Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
}
_BASIS_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
BASIC = 1  # the status of a basic variable, and of a row that is free to be slack
_NO_LIMIT = 2**31 - 1
_QUICK_NONZEROS = 20_000  # a continuous model of this size ends before Ctrl-C is missed


@dataclass(frozen=True)
class Solution:
    """`objective` is infinite and `values` empty if no feasible point was found.

    `bound` never exceeds the optimum, up to the solver's tolerances. `duals` holds the change in
    the objective per unit of each row's limit; it is empty unless a continuous model was solved.
    """

    status: Status
    objective: float
    bound: float
    values: Floats
    duals: Floats
    nodes: int

    @property
    def found(self) -> bool:
        return self.objective < math.inf


class Programme:
    """A model that can be solved, changed and solved again. `options` are HiGHS's own."""

    def __init__(self, **options: bool | int | float | str) -> None:
        self._highs = highspy.Highs()
        self._integers: set[int] = set()
        self.set_options(output_flag=False, threads=1, **options)

    def copy(self) -> "Programme":
        """Return the same model and options, never solved. It is far quicker than building."""
        twin = Programme()
        _require(twin._highs.passOptions(self._highs.getOptions()), "a copy of its options")
        _require(twin._highs.passModel(self._highs.getModel()), "a copy of a model")
        twin._integers = set(self._integers)
        return twin

    def set_options(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}={value}")

    def variables(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        cost: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Integers:
        """Add a block of variables and return their indices, in that shape."""
        block = _numbered(self._highs.getNumCol(), shape)
        costs, lowers, uppers = (_spread(x, block) for x in (cost, lower, upper))
        none = np.empty(0, np.int32)
        added = self._highs.addCols(block.size, costs, lowers, uppers, 0, none, none, np.empty(0))
        _require(added, "a block of variables")
        if integer:
            self.set_integer(block, True)
        return block

    def rows(
        self, terms: Sequence[Term], lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> Integers:
        """Add one row for each element of the terms' common shape, and return their indices."""
        return self.sums([(np.expand_dims(c, -1), np.expand_dims(v, -1)) for c, v in terms],
                         lower, upper)  # fmt: skip

    def sums(
        self, terms: Sequence[Term], lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> Integers:
        """Like `rows`, but each term is summed over its last axis: `(A, x)` is the product A·x."""
        pairs = [np.broadcast_arrays(c, v) for c, v in terms]
        shape = np.broadcast_shapes(*(c.shape[:-1] for c, _ in pairs))
        coefficients, variables = (
            np.concatenate([np.broadcast_to(x, (*shape, x.shape[-1])) for x in side], axis=-1)
            for side in zip(*pairs, strict=True)
        )
        block = _numbered(0, shape)
        entries = (block[..., None], variables, coefficients)
        limits = (_spread(lower, block), _spread(upper, block))
        return self.sparse_rows(block.size, *entries, *limits).reshape(shape)

    def sparse_rows(
        self,
        count: int,
        row: ArrayLike,
        variable: ArrayLike,
        coefficient: ArrayLike,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Integers:
        """Add `count` rows from entries, with `row` counted from 0. Repeated entries add up."""
        rows, variables, values = map(np.ravel, np.broadcast_arrays(row, variable, coefficient))
        width, used = max(self._highs.getNumCol(), 1), values != 0
        rows, variables = rows[used].astype(np.int64), variables[used].astype(np.int64)
        if np.any((variables < 0) | (variables >= width) | (rows < 0) | (rows >= count)):
            raise IndexError("An entry lies outside the programme.")
        places, place_of = np.unique(rows * width + variables, return_inverse=True)
        totals = np.bincount(place_of, values[used], len(places)).astype(np.float64)
        starts = np.searchsorted(places, np.arange(count) * width)
        block = _numbered(self._highs.getNumRow(), count)
        limits = (_spread(lower, block), _spread(upper, block))
        matrix = (len(places), _indices(starts), _indices(places % width), totals)
        _require(self._highs.addRows(count, *limits, *matrix), "a block of rows")
        return block

    def set_costs(self, variables: Integers, cost: ArrayLike) -> None:
        change = (variables.size, _indices(variables), _spread(cost, variables))
        _require(self._highs.changeColsCost(*change), "new costs")

    def set_constant(self, cost: float) -> None:
        self._highs.changeObjectiveOffset(cost)

    def set_bounds(self, variables: Integers, lower: ArrayLike, upper: ArrayLike) -> None:
        limits = (_spread(lower, variables), _spread(upper, variables))
        changed = self._highs.changeColsBounds(variables.size, _indices(variables), *limits)
        _require(changed, "new bounds")

    def set_limits(self, rows: Integers, lower: ArrayLike, upper: ArrayLike) -> None:
        limits = (_spread(lower, rows), _spread(upper, rows))
        _require(self._highs.changeRowsBounds(rows.size, _indices(rows), *limits), "new limits")

    def set_integer(self, variables: Integers, integer: bool) -> None:
        kinds = np.full(variables.size, integer, np.uint8)
        changed = self._highs.changeColsIntegrality(variables.size, _indices(variables), kinds)
        _require(changed, "integer variables")
        record = self._integers.update if integer else self._integers.difference_update
        record(variables.ravel().tolist())

    def suggest(self, variables: Integers, values: ArrayLike) -> None:
        """Offer the next mixed-integer solve a start, which may name only some variables."""
        self._highs.setSolution(variables.size, _indices(variables), _spread(values, variables))

    def forget(self) -> None:
        """Drop the basis and the solution, so that the next solve starts cold."""
        self._highs.clearSolver()

    def basis(self) -> NDArray[np.int8]:
        """Return the status of each variable and then of each row, as `start_from` takes them."""
        basis = self._highs.getBasis()
        return np.array([each.value for each in (*basis.col_status, *basis.row_status)], np.int8)

    def start_from(self, statuses: NDArray[np.int8]) -> None:
        """Make the next solve depend on this basis, and on nothing that was solved before."""
        basis, count = highspy.HighsBasis(), self._highs.getNumCol()
        kinds = [_BASIS_STATUSES[status] for status in statuses.tolist()]
        basis.col_status, basis.row_status = kinds[:count], kinds[count:]
        self.forget()
        _require(self._highs.setBasis(basis), "a basis")

    def solve(
        self, time_limit: float = math.inf, node_limit: int | None = None, gap: float = 0.0
    ) -> Solution:
        """Solve within `time_limit` seconds; `node_limit` and the relative `gap` end a MILP."""
        highs = self._highs
        # A continuous solve counts the time of the earlier ones too.
        spent = 0.0 if self._integers else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + max(time_limit, 0.0))
        if self._integers:
            nodes = _NO_LIMIT if node_limit is None else min(node_limit, _NO_LIMIT)
            self.set_options(mip_max_nodes=nodes, mip_rel_gap=float(gap))
        if self._integers or highs.getNumNz() > _QUICK_NONZEROS:
            _run_interruptibly(highs)
        else:
            highs.run()
        return self._solution()

    def _solution(self) -> Solution:
        info, point = self._highs.getInfo(), self._highs.getSolution()
        status = _STATUSES.get(self._highs.getModelStatus().name, "failed")
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        found = status == "optimal" or (status == "stopped" and feasible)
        objective = info.objective_function_value if found else math.inf
        bound = {"optimal": objective, "infeasible": math.inf}.get(status, -math.inf)
        if self._integers and status in ("optimal", "stopped"):
            bound = min(info.mip_dual_bound, objective)
        priced = status == "optimal" and not self._integers
        values = np.array(point.col_value if found else [], np.float64)
        duals = np.array(point.row_dual if priced else [], np.float64)
        return Solution(status, objective, bound, values, duals, max(info.mip_node_count, 0))


def _run_interruptibly(highs: Any) -> None:
    """Solve on another thread, since Python handles no signal while its own is inside HiGHS."""
    cancelled, finished = threading.Event(), threading.Event()

    def poll(event: Any) -> None:
        event.interrupt(cancelled.is_set())

    def run() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
    for hook in hooks:
        hook.subscribe(poll)
    threading.Thread(target=run, daemon=True).start()
    try:
        finished.wait()
    finally:
        cancelled.set()
        finished.wait()
        for hook in hooks:
            hook.unsubscribe(poll)


def _numbered(first: int, shape: int | tuple[int, ...]) -> Integers:
    return np.arange(first, first + int(np.prod(shape)), dtype=np.int64).reshape(shape)


def _spread(values: ArrayLike, block: Integers) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), block.shape).flatten()


def _indices(block: NDArray[Any]) -> NDArray[np.int32]:
    return block.astype(np.int32).ravel()


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RunError(f"The HiGHS solver refused {what}.")
