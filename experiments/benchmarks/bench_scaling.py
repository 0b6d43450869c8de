"""**Sleeping objectives stand in for cores that this machine lacks.** The driver, Ray and all
workers share two real cores, and the three nodes are on loopback. Times are the `seconds` of the
result, which leave out the start of Ray. Each pair of jobs that is compared has identical results.

Efficiency is the time of one island alone, in process, divided by that of 64 islands on 64 actors.
"""

import tempfile
import time
from collections.abc import Iterator
from typing import Any

import dispatch_ray
from dispatch_ray.cluster import runtime
from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.sleeping import SLOWDOWN, sleeping_model


def measure() -> Iterator[Figure]:
    yield from sixteen_workers()
    yield from one_slow_node()
    yield from sixty_four_actors()


def _solve(seconds: float, **options: Any) -> Any:
    with tempfile.TemporaryDirectory() as store:
        return dispatch_ray.solve(sleeping_model(seconds), store=store, track=False, **options)


def sixteen_workers() -> Iterator[Figure]:
    one = {"population": 64, "generations": 10}
    jobs = {
        "one population of 64, `cjade`": one | {"algorithm": "cjade"},
        "one population of 64, `de`": one | {"algorithm": "de"},
        "4 runs of 4 islands of 8": {"runs": 4, "islands": 4, "population": 8, "generations": 8}
        | {"algorithm": "cjade", "migrate_every": 2},
    }
    with dispatch_ray.worker_pool(1):
        alone = {name: _solve(0.05, **options) for name, options in jobs.items()}
    with dispatch_ray.worker_pool(16):
        for name, options in jobs.items():
            spread = _solve(0.05, **options)
            assert (spread.solution, spread.workers) == (alone[name].solution, 16)
            speed = alone[name].seconds / spread.seconds
            yield Figure(
                f"16 workers against one, 50 ms objective: {name}", speed, "×", at_least=12
            )


def one_slow_node() -> Iterator[Figure]:
    equal, unequal = (_on_three_nodes(slowdowns) for slowdowns in ((1, 1, 1), (1, 3, 1)))
    assert equal.solution == unequal.solution
    yield Figure("48 islands on three equal nodes, 10 epochs", equal.seconds, "s")
    ratio = unequal.seconds / equal.seconds
    yield Figure("… one node 3 times slower (the limit is 1.31)", ratio, "×", at_most=1.42)


def _on_three_nodes(slowdowns: tuple[int, ...]) -> Any:
    with runtime.confined():
        from ray.cluster_utils import Cluster

        head = {"num_cpus": 0, "include_dashboard": False}
        cluster = Cluster(initialize_head=True, head_node_args=head)
        try:
            for slowdown in slowdowns:
                cluster.add_node(num_cpus=1, env_vars={SLOWDOWN: str(slowdown)})
            search = {"algorithm": "de", "population": 8, "generations": 30, "migrate_every": 3}
            return _solve(0.003, islands=48, address=cluster.address, **search)
        finally:
            cluster.shutdown()


def sixty_four_actors() -> Iterator[Figure]:
    epochs = 20
    search = {"algorithm": "de", "population": 10, "generations": 2 * epochs}
    alone = _solve(0.05, backend="local", **search).seconds
    with dispatch_ray.worker_pool(64):
        search |= {"islands": 64, "migrate_every": 2}
        _solve(0.0, **search)  # This starts the actors.
        for name, options in {
            "ring": {},
            "ring, `--migration-delay 1`": {"migration_delay": 1},
            "full": {"topology": "full"},
        }.items():
            started = time.process_time()
            spread = _solve(0.05, **search, **options)
            driver = (time.process_time() - started) / (64 * epochs)
            assert spread.workers == 64
            efficiency = 100 * alone / spread.seconds
            yield Figure(f"64 actors, epochs of 1 s: {name}", efficiency, "%", at_least=85)
            yield Figure("… the driver's CPU time for each actor and epoch", 1e3 * driver, "ms")
