"""Bounds the optimum with the tight programme, and solves it if there is time."""

import math
from time import perf_counter

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.findings import TOLERANCE, Effort, Proof, closed_gap
from dispatch_ray.problems.commitment.check import judge
from dispatch_ray.problems.commitment.formulation import Formulation
from dispatch_ray.problems.commitment.model import System
from dispatch_ray.problems.commitment.recovery import dispatch
from dispatch_ray.problems.highs import Solution

_MOST_TO_BRANCH = 300  # unit-hours; past them, a quick proof is the linear relaxation
_QUICK_NODES, _QUICK_ROUNDS = 50, 3


def relax(whole: Formulation) -> Solution:
    """Solve the programme with commitments anywhere from 0 to 1."""
    model = whole.model.copy()
    model.set_integer(whole.on, False)
    return model.solve()


def prove(whole: Formulation, effort: Effort) -> Proof:
    """With quadratic costs, each round adds the tangents at its answer and solves again."""
    started, system = perf_counter(), whole.system
    if effort.quick and math.prod(system.shape) > _MOST_TO_BRANCH:
        return Proof(relax(whole).bound, None, 0, perf_counter() - started, "effort")

    whole, nodes, rounds = whole.copy(), 0, 0
    bound, cost, answer = -math.inf, math.inf, None
    while True:
        rounds += 1
        left = effort.seconds - (perf_counter() - started)
        solution = whole.model.solve(left, _QUICK_NODES if effort.quick else None)
        bound, nodes, tangents = max(bound, solution.bound), nodes + solution.nodes, whole.tangents
        schedule = dispatch(whole, solution.values[whole.on].round()) if solution.found else None
        if (found := checked_cost(system, schedule)) < cost:
            cost, answer = found, schedule

        if bound == math.inf or (answer is not None and cost - bound <= closed_gap(cost)):
            stopped_by = None
        elif effort.quick and (rounds == _QUICK_ROUNDS or solution.status == "stopped"):
            stopped_by = "effort"
        elif solution.status == "stopped":
            stopped_by = "time"
        elif whole.tangents == tangents:
            stopped_by = "precision"
        else:
            whole.model.set_integer(whole.on, True)
            whole.model.set_bounds(whole.on, whole.lower, whole.upper)
            continue
        flat = None if answer is None else answer.ravel()
        return Proof(min(bound, cost), flat, nodes, perf_counter() - started, stopped_by)


def checked_cost(system: System, schedule: Floats | None) -> float:
    """Return a schedule's cost, or infinity unless it passes the check."""
    verdict = None if schedule is None else judge(system, schedule, TOLERANCE)
    return verdict.objective if verdict and verdict.feasible else math.inf
