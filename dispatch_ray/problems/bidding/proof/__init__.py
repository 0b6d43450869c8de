"""Bounds a market's expected profit, by the method that the user names."""

from dataclasses import replace
from time import perf_counter

from dispatch_ray.core.findings import Effort, Proof, closed_gap
from dispatch_ray.problems.bidding.check import expected_profit
from dispatch_ray.problems.bidding.ladder import Ladder
from dispatch_ray.problems.bidding.model import Relaxing

METHODS = ("recursion", "milp", "milp-lp", "asdp", "apc1", "apc2", "apc3")


def prove(ladder: Ladder, relaxing: Relaxing, effort: Effort) -> Proof:
    """A relaxation's own bids may be poor, so bidding at cost stands by."""
    started, market = perf_counter(), ladder.market
    proof = _run(ladder, relaxing, effort, started + effort.seconds)
    offers = [ladder.raised(bids) for bids in (proof.answer, market.cost) if bids is not None]
    profit, best = max((expected_profit(market, bids), -i) for i, bids in enumerate(offers))
    closed = proof.bound - profit <= closed_gap(profit)
    return replace(
        proof,
        answer=offers[-best],
        seconds=perf_counter() - started,
        stopped_by=None if closed else proof.stopped_by or "precision",
    )


def _run(ladder: Ladder, relaxing: Relaxing, effort: Effort, deadline: float) -> Proof:
    if effort.method in (None, "recursion"):
        from dispatch_ray.problems.bidding.proof.recursion import prove_by_subsets

        return prove_by_subsets(ladder, effort, deadline)
    if effort.method in ("milp", "milp-lp"):
        from dispatch_ray.problems.bidding.proof.milp import SingleLevel

        return SingleLevel(ladder.market, integer=effort.method == "milp").solve(deadline)
    if effort.method == "asdp":
        from dispatch_ray.problems.bidding.proof.sdp import bound_by_sdp

        return bound_by_sdp(ladder, relaxing, effort, deadline)
    from dispatch_ray.problems.bidding.proof.lp_cuts import bound_by_lp

    return bound_by_lp(ladder, relaxing, effort, deadline)
