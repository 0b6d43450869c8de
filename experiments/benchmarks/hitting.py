"""Counts the runs of the default search that reach a target in time."""

import tempfile

import dispatch_ray


def count_hits(case: str, target: float, seconds: float, runs: int = 10) -> int:
    """For a case that is maximised."""
    with tempfile.TemporaryDirectory() as store:
        limits = {"target": target, "time_limit": seconds, "runs": runs}
        result = dispatch_ray.solve(case, store=store, track=False, prove=False, **limits)
    return sum(run["feasible"] and run["objective"] >= target for run in result["runs"])
