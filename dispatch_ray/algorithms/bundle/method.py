"""What the methods share: the loop of oracle calls, the search state, and primal recovery."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dispatch_ray.core.algorithm import COUNTERS, Algorithm, IslandResult, Optimum
from dispatch_ray.core.arrays import Arrays, Floats
from dispatch_ray.core.choices import Emigration, Replacement
from dispatch_ray.core.deadline import run_deadline
from dispatch_ray.core.errors import InputError, RunError
from dispatch_ray.core.problem import Problem
from dispatch_ray.core.threads import one_thread
from dispatch_ray.problems.base.oracles import Box, Cut, OracleProblem, RelaxedProblem, ScoredAnswer

_RECOVERY_SPACING = 4
_FIRST_RECOVERY = 4
# A run with a time limit cannot know its last call, so each recovery from here on is thorough.
_THOROUGH_FROM = 1000
_MAX_SWEEPS = 3
_MIN_RELATIVE_GAIN = 2e-4

# Checkpoints store these fields under shorter keys, which must not change.
_STORED_KEYS = {
    "primal_average": "average",
    "lower_bound": "least",
    "moves_without_gain": "moves_in_vain",
    "subgradients": "slopes",
    "proximal_parameter": "reach",
    "level_gap": "depth",
    "step_size": "length",
    "predicted_decrease": "decrease",
}


def empty() -> Floats:
    """Return a placeholder for an array whose size is known only after the first oracle call."""
    return np.empty(0)


@dataclass
class MethodState:
    """A method's state between two oracle calls. Every field is a number or an array.

    `trial` is the next point for the oracle. `primal_average` combines the oracle's primal
    solutions with the weights that the method gives to its cuts.
    """

    trial: Floats = field(default_factory=empty)
    primal_average: Floats = field(default_factory=empty)
    lower_bound: float = -math.inf  # It is proved for the function within its bounds.
    values: Floats = field(default_factory=empty)  # The value of each oracle call so far.
    incumbents: Floats = field(default_factory=empty)  # The best score after each call.
    moves_left: int = 0  # In the polish that is in progress.
    moves_without_gain: int = 0

    def counts(self) -> dict[str, int]:
        return {}

    def update_lower_bound(self, plane: Floats, box: Box) -> None:
        """Raise the lower bound to the minimum of an aggregate cut within the bounds.

        `plane` holds the cut's value at the origin, and then its subgradient.
        """
        intercept, subgradient = plane[0], plane[1:]
        lower, upper = box
        corner = np.where(subgradient > 0, lower, np.where(subgradient < 0, upper, 0.0))
        with np.errstate(over="ignore"):  # A bound near 1e308 acts like an infinite one.
            self.lower_bound = max(
                self.lower_bound, float(intercept + (subgradient * corner).sum())
            )


State = TypeVar("State", bound=MethodState)


class SubgradientMethod(Algorithm, ABC, Generic[State]):
    """Base class for the methods that use subgradients.

    An iteration counts as one generation and one evaluation. No method uses random numbers.
    """

    example = "uc-toy"
    uses_seed: ClassVar[bool] = False
    state_type: ClassVar[type[Any]]

    @abstractmethod
    def iterate(self, method_state: State, cut: Cut, box: Box, floor: float) -> bool:
        """Use the cut at the trial point to set the next trial point, or return False to stop.

        `floor` is a known lower bound on the function.
        """

    def why_unsupported(self, problem: Problem) -> str | None:
        if isinstance(problem, OracleProblem):
            return None
        return "it needs subgradients, which unit commitment and a `ConvexFunction` give"

    def why_no_migration(self, migrants: int) -> str | None:
        return "it has no population to send migrants from. Leave out --islands"

    def emigrants(self, state: Arrays, count: int, rule: Emigration) -> Floats:
        raise RunError(self.why_no_migration(count))

    def immigrate(
        self, problem: Problem, state: Arrays, migrants: Floats, rule: Replacement
    ) -> int:
        raise RunError(self.why_no_migration(len(migrants)))

    def initial_state(self, problem: Problem, optimum: Optimum | None) -> Arrays:
        return _as_arrays(self.state_type())

    def step(self, problem: Problem, state: Arrays) -> None:
        from dispatch_kernels.stepping import close_generation, open_generation
        from dispatch_ray.algorithms.population import search_state_of

        assert isinstance(problem, OracleProblem)
        search_state, method_state = search_state_of(state), self._load_state(state)
        counters, best = search_state.counters, search_state.best_x
        with one_thread():
            while open_generation(search_state):
                if not method_state.moves_left:
                    self._call_oracle(problem, method_state, counters, best)
                if method_state.moves_left:
                    _polish(problem, method_state, counters, best)
                if method_state.moves_left and counters["best"] > counters["target"]:
                    # The polish is not finished, so the next step reopens this generation. The
                    # run may be stopped in between, once it has completed one generation.
                    counters["generation"] -= 1
                    if counters["evaluations"]:
                        break
                    continue
                counters["evaluations"] += 1
                method_state.incumbents = np.append(method_state.incumbents, counters["best"])
                close_generation(search_state)
                if run_deadline().passed:
                    break
        state.update(_as_arrays(method_state))

    def _call_oracle(
        self, problem: OracleProblem, method_state: State, counters: Any, best: Floats
    ) -> None:
        if not len(method_state.values):
            method_state.trial = problem.initial_point()
        point, cut = method_state.trial, problem.oracle(method_state.trial)
        method_state.values = np.append(method_state.values, cut.value)
        calls = len(method_state.values)

        floor = -float(counters["best"]) if isinstance(problem, RelaxedProblem) else -math.inf
        if cut.value == -math.inf or not self.iterate(method_state, cut, problem.box(), floor):
            counters["budget"] = calls
            last = True
        else:
            # A run of one call only loads the kernels, so it skips the slow recovery.
            last = calls == counters["budget"] > 1

        if not isinstance(problem, RelaxedProblem):
            _keep_better((point, cut.value), counters, best)
        elif cut.value > -math.inf and (last or _is_recovery_due(calls)):
            thorough = last or calls >= _THOROUGH_FROM
            incumbent = best if counters["best"] < math.inf else None
            found = problem.recover(method_state.primal_average, incumbent, thorough)
            _keep_better(found, counters, best)
            if thorough and counters["best"] < math.inf:
                method_state.moves_left = _MAX_SWEEPS * problem.neighbourhood_count
                method_state.moves_without_gain = 0

    def island_result(self, problem: Problem, state: Arrays) -> IslandResult:
        assert isinstance(problem, OracleProblem)
        method_state = self._load_state(state)
        if not len(method_state.values):
            return IslandResult(state["best_x"])
        answer, has_answer = state["best_x"], True
        if isinstance(problem, RelaxedProblem):
            # A limit on time or generations may come before the first recovery.
            if state[COUNTERS]["best"][0] == math.inf and method_state.values[-1] > -math.inf:
                found = problem.recover(method_state.primal_average, None, False)
                has_answer = found is not None
                if found:
                    answer, _ = found
            bounds = np.maximum.accumulate(-method_state.values)
            bound = float(bounds[-1])
            traces = {"bound": bounds, "incumbent": method_state.incumbents}
        else:
            bound, traces = method_state.lower_bound, {"incumbent": method_state.incumbents}
            lowest = float(method_state.values.min())
            if bound > lowest + 1e-6 * max(abs(lowest), 1.0):
                raise InputError(
                    f"the cuts of {problem.metadata.name} lie above its own values, so it is not"
                    " convex or its subgradients are wrong"
                )
        return IslandResult(
            answer,
            None if bound == -math.inf else bound,
            method_state.counts(),
            {"dual_bound": bound} if math.isfinite(bound) else {},
            {name: rows for name, trace in traces.items() if len(rows := _finite_rows(trace))},
            has_answer,
        )

    def _load_state(self, state: Arrays) -> State:
        # Checkpoints of the first release lack the fields of the polish.
        keys = {name: _STORED_KEYS.get(name, name) for name in self.state_type.__dataclass_fields__}
        saved = {name: state[key] for name, key in keys.items() if key in state}
        method_state: State = self.state_type(
            **{k: v if v.ndim else v.item() for k, v in saved.items()}
        )
        return method_state


def _polish(problem: Problem, method_state: MethodState, counters: Any, best: Floats) -> None:
    """Search the next neighbourhood. The polish ends when all have been tried without a gain."""
    assert isinstance(problem, RelaxedProblem)
    before, count = float(counters["best"]), problem.neighbourhood_count
    found, is_final = problem.improve(
        method_state.primal_average, best, -method_state.moves_left % count
    )
    _keep_better(found, counters, best)
    has_gained = before - counters["best"] > _MIN_RELATIVE_GAIN * abs(before)
    method_state.moves_without_gain = 1 if has_gained else method_state.moves_without_gain + 1
    is_finished = is_final or method_state.moves_without_gain == count
    method_state.moves_left = 0 if is_finished else method_state.moves_left - 1


def _keep_better(found: ScoredAnswer | None, counters: Any, best: Floats) -> None:
    if found:
        answer, score = found
        if score < counters["best"]:
            best[:], counters["best"] = answer, score


def _as_arrays(method_state: MethodState) -> Arrays:
    return {
        _STORED_KEYS.get(name, name): np.asarray(value)
        for name, value in vars(method_state).items()
    }


def _is_recovery_due(calls: int) -> bool:
    """Recover after 4, 16, 64, ... calls, to have an answer early at a small total cost."""
    due = _FIRST_RECOVERY
    while due < calls:
        due *= _RECOVERY_SPACING
    return due == calls


def _finite_rows(trace: Floats) -> Floats:
    generations = np.flatnonzero(np.isfinite(trace))
    return np.column_stack((generations, trace[generations]))
