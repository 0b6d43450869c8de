"""Strategic bidding. All markets but the worked one are stand-ins.

A run hits if it reaches the proven optimum within one second; the seeds are 0 to 9. The peer is
HiGHS on the thesis's MILP.
"""

from collections.abc import Iterator
from functools import partial

from dispatch_ray.core.findings import Effort
from dispatch_ray.problems.catalogue import load_case
from dispatch_ray.problems.options import CaseOptions
from experiments.benchmarks.hitting import count_hits
from experiments.benchmarks.measuring import Figure, cpu_seconds

MARKETS = (
    "worked",
    "south-10-4-4",
    "southeast-114-6-10",
    "national-178-6-30",
    "southeast-114-6-70",
)
PEER_SECONDS = 30.0


def measure() -> Iterator[Figure]:
    for market in MARKETS:
        problem = load_case(name := f"bidding-{market}", CaseOptions())
        optimum = problem.prove(Effort()).bound
        seconds = cpu_seconds(partial(problem.prove, Effort()))
        yield Figure(f"{name}: proof by recursion", seconds, "s", at_most=1)
        yield Figure(f"{name}: hits in 10 runs", count_hits(name, optimum - 0.01, 1), at_least=9)

    peer = problem.prove(Effort(seconds=PEER_SECONDS, method="milp"))
    subject = f"{name}: the MILP's bound over the optimum after {PEER_SECONDS:g} s"
    yield Figure(subject, min(100 * (peer.bound / optimum - 1), 1e9), "%")
