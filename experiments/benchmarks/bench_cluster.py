"""Wall time of the search alone, on two cores that the driver and Ray share with the workers.

The speed-up of two workers is the median of 5 rounds. In each, one and two workers take turns with
two unconnected processes that do half of the work each, which show what the machine itself allows.
"""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import psutil

import dispatch_ray
from dispatch_ray.core.observer import Observer, current_observer
from dispatch_ray.islands.checkpoints import Checkpoints
from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.watching import memory, watch

_EVALUATIONS = {"sinha40": 20_000_000, "ded10": 7_200_000}
_ROUNDS = 5


class _Stopwatch:
    """Adds up the time that checkpoints take, the gathering of their snapshots included."""

    def __init__(self) -> None:
        self.seconds, self._save = 0.0, Checkpoints.save

    def __enter__(self) -> "_Stopwatch":
        def timed(checkpoints: Checkpoints, gathering_seconds: float = 0.0) -> None:
            started = time.perf_counter()
            self._save(checkpoints, gathering_seconds)
            self.seconds += gathering_seconds + time.perf_counter() - started

        Checkpoints.save = timed
        return self

    def __exit__(self, *_: object) -> None:
        Checkpoints.save = self._save


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as store:

        def solve(**options: Any) -> Any:
            return dispatch_ray.solve("sinha40", store=store, track=False, prove=False, **options)

        for case in _EVALUATIONS:
            yield from two_workers(case, store)

        many = {"islands": 256, "algorithm": "dga", "generations": 5_000, "migrate_every": 500}
        local = solve(**many, backend="local")
        with _Stopwatch() as saving:
            spread = solve(**many, workers=2)
        assert local.solution == spread.solution
        yield Figure(
            "256 islands of `dga`, 10 epochs of 500 generations, in process", local.seconds, "s"
        )
        extra = 100 * (2 * spread.seconds / local.seconds - 1)
        yield Figure("… extra time a core on two workers", extra, "%", at_most=15)
        yield Figure("… checkpoints", 100 * saving.seconds / spread.seconds, "%", at_most=5)

        with dispatch_ray.worker_pool(2):
            for islands, epochs in ((2, 2000), (256, 200)):
                idle = {"algorithm": "dga", "population": 4, "migrate_every": 1}
                started = time.process_time()
                run = solve(**idle, islands=islands, generations=epochs)
                driver = (time.process_time() - started) / epochs
                yield Figure(
                    f"An epoch with no work in it, {islands} islands",
                    run.seconds / epochs * 1e3,
                    "ms",
                )
                yield Figure("… the driver's CPU time in it", driver * 1e3, "ms")
        yield from _long_sweep(store)


def two_workers(case: str, store: str) -> Iterator[Figure]:
    evaluations = _EVALUATIONS[case]
    search = {"islands": 4, "evaluations": evaluations, "prove": False, "track": False}
    half = ("solve", case, "--islands", 2, "--evaluations", evaluations // 2, "--json")
    half += ("--backend", "local", "--no-track", "--no-prove", "--store", store)
    alone, together, apart, shares = [], [], [], []
    for _ in range(_ROUNDS):
        one, two = (dispatch_ray.solve(case, **search, workers=n, store=store) for n in (1, 2))
        assert one.solution == two.solution
        with ThreadPoolExecutor(2) as both:
            halves = [both.submit(watch, *half) for _ in range(2)]
        unconnected = max(each.result().result["seconds"] for each in halves)
        alone.append(one.seconds)
        together.append(one.seconds / two.seconds)
        apart.append(one.seconds / unconnected)
        shares.append(100 * unconnected / two.seconds)
    yield Figure(
        f"`{case}`, 4 islands, {evaluations:,} evaluations, one worker", median(alone), "s"
    )
    least_speed, least_share = (1.9, 95) if case == "ded10" else (1.7, None)
    yield Figure("… speed of two workers against one", median(together), "×", at_least=least_speed)
    yield Figure("… in the worst round", min(together), "×")
    yield Figure("… speed of two unconnected processes", median(apart), "×")
    yield Figure("… two workers against those", median(shares), "%", at_least=least_share)


def _long_sweep(store: str) -> Iterator[Figure]:
    import ray

    from dispatch_ray.cluster.runtime import ray_runtime

    sizes: dict[int, float] = {}

    class Sampler(Observer):
        def progress(self, share: float, detail: str) -> None:
            if int(10 * share) not in sizes:
                family = psutil.Process().children(recursive=True)
                sizes[int(10 * share)] = memory([p for p in family if "ray::Island" in p.name()])

    token = current_observer.set(Sampler())
    with ray_runtime(None, 2, None):
        options = {"algorithm": "dga", "evaluations": 2000, "track": False}
        dispatch_ray.tune("sinha13", trials=1000, store=store, **options)
        time.sleep(3)
        free = ray.available_resources().get("CPU", 0)
    current_observer.reset(token)
    yield Figure("A sweep of 1,000 trials: both workers' memory after 100", sizes[1], "MB")
    yield Figure("… after 900", sizes[9], "MB")
    yield Figure("… CPUs free at the end", free, "of 2", at_least=2)
