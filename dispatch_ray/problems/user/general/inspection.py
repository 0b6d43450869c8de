"""Validates a user's model, and calls each function to learn how many values it returns."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError, short_repr
from dispatch_ray.problems.base.black_box.functions import FunctionBlock
from dispatch_ray.problems.base.black_box.layout import ValueLayout
from dispatch_ray.problems.user.general.function import UserFunction, as_array
from dispatch_ray.problems.user.model import Model

MAX_OBJECTIVES = 6
_MAX_VARIABLES = 100_000
_WIDEST_BOUND = 1e15
_USE_BOUNDS = "For two vectors of limits, pass scipy.optimize.Bounds(lower, upper)."
_LABELS = {"objective": "objective", "constraints": "constraint", "equalities": "equality"}


@dataclass(frozen=True)
class ModelInspection:
    """A model's functions in the order of their values, each with the number of its values."""

    layout: ValueLayout
    repair: UserFunction | None
    functions: list[tuple[UserFunction, int]]
    noisy: tuple[str, ...] = ()  # the labels of functions that gave two values at one point
    seconds: float = 0.0  # the time that all functions together take for one point

    def values(self, xs: Floats) -> Floats:
        return np.hstack([function.apply(xs, count) for function, count in self.functions])

    def sample(self, count: int) -> Floats:
        """Return the values at the first `count` probe points."""
        return self.values(probe_points(self.layout.lower, self.layout.upper, self.repair, count))

    def repair_block(self) -> FunctionBlock | None:
        if self.repair is None:
            return None
        apply = partial(self.repair.apply, count=self.layout.lower.size)
        return FunctionBlock(apply, 0, 0, self.repair.compile())

    def value_blocks(self, columns: int) -> list[FunctionBlock]:
        blocks, first = [], 0
        for function, count in self.functions:
            if first >= columns:
                break
            apply, compiled = partial(function.apply, count=count), function.compile()
            blocks.append(FunctionBlock(apply, first, count, compiled, 0, function.vectorized))
            first += count
        return blocks


def probe_points(lower: Floats, upper: Floats, repair: UserFunction | None, count: int) -> Floats:
    """Return repaired points within the bounds. They are the same in every release."""
    words = np.random.SeedSequence(0).generate_state(count * lower.size)
    xs = lower + (upper - lower) * words.reshape(count, -1) / 2.0**32
    return np.clip(repair.apply(xs, lower.size), lower, upper) if repair else xs


def inspect_model(model: Model) -> ModelInspection:
    name = read_name(model.name)
    lower, upper = read_bounds(model.bounds, name)
    tolerance = read_numbers(model.equality_tolerance, f"{name}: equality_tolerance")
    if tolerance.ndim or tolerance < 0:
        raise InputError(f"{name}: equality_tolerance should be one number, and not negative")
    repair, seconds = None, 0.0
    if model.repair is not None:
        repair = _user_function(model.repair, f"the repair of {name}", model, is_repair=True)
        seconds = repair.probe(probe_points(lower, upper, None, 1)[0]).seconds
    (x,) = probe_points(lower, upper, repair, 1)
    probed = [[(each, each.probe(x)) for each in _functions_of(model, field)] for field in _LABELS]
    groups = [[(function, result.size) for function, result in group] for group in probed]
    noisy = tuple(
        each.label for group in probed for each, result in group if not result.is_deterministic
    )
    objectives, inequalities, equalities = (sum(n for _, n in group) for group in groups)
    if not 1 <= objectives <= MAX_OBJECTIVES:
        raise InputError(
            f"{name}: a model has 1 to {MAX_OBJECTIVES} objectives, but this gives {objectives}"
        )
    senses = _senses(model, objectives)
    layout = ValueLayout(lower, upper, senses, inequalities, equalities, float(tolerance))
    seconds += sum(result.seconds for group in probed for _, result in group)
    functions = [pair for group in groups for pair in group]
    return ModelInspection(layout, repair, functions, noisy, seconds)


def read_name(name: Any) -> str:
    if not isinstance(name, str) or not name.isprintable() or len(name) > 200:
        raise InputError(
            f"a model's name should be a short line of text, but is {short_repr(name)}"
        )
    return name


def is_vectorized(model: Model, name: str) -> bool:
    if not isinstance(model.vectorized, int | np.integer | np.bool_ | None):
        cause = f"should be True or False, but is {short_repr(model.vectorized)}"
        raise InputError(f"{name}: vectorized {cause}")
    return bool(model.vectorized)


def read_numbers(given: Any, place: str) -> Floats:
    values = as_array(given)
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        raise InputError(f"{place} should hold finite numbers, but is {short_repr(given)}")
    return values.astype(float)


def read_bounds(bounds: Any, name: str) -> tuple[Floats, Floats]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # This is `scipy.optimize.Bounds`.
        pairs = read_numbers((bounds.lb, bounds.ub), f"{name}: bounds").reshape(2, -1).T
    else:
        pairs = read_numbers(bounds, f"{name}: bounds")
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not 1 <= len(pairs) <= _MAX_VARIABLES:
        raise InputError(
            f"{name}: bounds should be a (lowest, highest) pair for each of 1 to"
            f" {_MAX_VARIABLES:,} variables, but has the shape {pairs.shape}"
            + (f". {_USE_BOUNDS}" if pairs.ndim == 2 and len(pairs) == 2 else "")
        )
    for i, (low, high) in enumerate(pairs.tolist()):
        if not -_WIDEST_BOUND <= low <= high <= _WIDEST_BOUND:
            cause = f"should rise, within ±{_WIDEST_BOUND:g}, but is ({low:g}, {high:g})"
            raise InputError(
                f"{name}: bounds[{i}] {cause}" + f". {_USE_BOUNDS}" * (len(pairs) == 2)
            )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def bounds_warnings(bounds: Any, name: str) -> tuple[str, ...]:
    """Warn if the bounds of two variables may mean `(lower, upper)`, and not two pairs."""
    values = as_array(bounds)
    is_usual = isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds)
    if is_usual or values.shape != (2, 2) or values[0, 1] == values[1, 0]:
        return ()
    (a, b), (c, d) = values.tolist()
    if not (a <= c and b <= d) or (a, b) == (c, d):
        return ()
    return (
        f"The bounds of {name} are read as a pair for each variable: x1 from {a:g} to {b:g}, and"
        f" x2 from {c:g} to {d:g}. {_USE_BOUNDS}"
        f" For pairs, write [({a:g}, {b:g}), ({c:g}, {d:g})].",
    )


def _functions_of(model: Model, field: str) -> list[UserFunction]:
    given = getattr(model, field)
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        return [_user_function(given, f"the {_LABELS[field]} function of {model.name}", model)]
    return [
        _user_function(call, f"{field}[{i}] of {model.name}", model) for i, call in enumerate(given)
    ]


def _user_function(call: Any, label: str, model: Model, is_repair: bool = False) -> UserFunction:
    if not callable(call):
        raise InputError(f"{label} should be a function, but is {short_repr(call)}")
    return UserFunction(call, label, is_vectorized(model, model.name), is_repair)


def _senses(model: Model, objectives: int) -> Floats:
    flags = as_array(model.maximize)
    if flags.dtype.kind != "b" or flags.shape not in ((), (objectives,)):
        raise InputError(
            f"{model.name}: maximize should be True or False, or a list of {objectives} such,"
            f" but is {short_repr(model.maximize)}"
        )
    return np.where(flags, -1.0, np.ones(objectives))
