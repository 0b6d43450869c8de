"""A run gives the result of a plain loop over epochs, in whatever order its islands advance."""

import time
from statistics import fmean, pstdev

import numpy as np
import pytest

from dispatch_ray.core.improvements import IslandSample
from dispatch_ray.islands.host import Host
from dispatch_ray.islands.island import GENERATION, Island
from dispatch_ray.islands.run import Run
from dispatch_ray.islands.topology import route, senders
from tests.support import bits, case, finish, finish_in_disorder, task

SEARCH = {"algorithm": "de,cjade", "population": 8, "islands": 5, "migrate_every": 4}
LIMITS = [
    {"generations": 30},
    {"generations": 32},
    {"evaluations": 1503},
    {"stagnation": 5},
    {"target": 18150, "generations": 200},
]


def plain_loop(problem, job, epochs):
    settings, sent = job.plan.archipelago, {}
    islands = [Island(problem, job, index, None) for index in range(settings.islands)]
    for epoch in range(1, epochs + 1):
        if (left := epoch - 1 - settings.migration_delay) >= 1:
            arrivals = route(sent[left], senders(settings.topology, len(islands), job.seed, left))
            for island, migrants in zip(islands, arrivals, strict=True):
                if not island.stopped:
                    island.immigrate(migrants, settings.replace)
        for island in islands:
            island.step(epoch * settings.migrate_every)
        sent[epoch] = np.array([i.algorithm.emigrants(i.state, 2, "best") for i in islands])
    return [[island.generation, island.evaluations, island.best] for island in islands]


@pytest.mark.parametrize("delay", [0, 1, 3])
@pytest.mark.parametrize("topology", ["ring", "random", "full"])
def test_migrants_arrive_after_their_delay(topology, delay):
    problem = case("sinha40")
    # With this budget, the islands of `cjade` stop some epochs before the others.
    job = task(problem, **SEARCH, topology=topology, migration_delay=delay, evaluations=4000)
    run_result = finish(problem, job)
    rows = run_result.improvements
    last = [rows[rows[:, 0] == island][-1, 1:].tolist() for island in range(5)]
    assert last == plain_loop(problem, job, 40)
    assert len({generation // 4 for generation, _, _ in last}) > 1


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("topology, delay", [("ring", 0), ("random", 1), ("torus", 2), ("none", 0)])
def test_order_moves_losses_and_snapshots_change_nothing(topology, delay, limits):
    problem = case("sinha13")
    job = task(problem, **SEARCH, topology=topology, migration_delay=delay, **limits)
    expected = bits(finish(problem, job))
    assert all(bits(finish_in_disorder(problem, job, seed)) == expected for seed in range(4))


def generations_without_island_0(**options):
    problem = case("sinha13")
    run, host = Run(problem, task(problem, **SEARCH, **options)), Host([problem])
    while len(ready := np.flatnonzero(run.ready()[1:]) + 1):
        order = run.order(ready, 1.0)
        run.record(order, host.advance(order))
    return run.status[1:, GENERATION].tolist()


def test_an_island_waits_only_for_its_senders():
    assert generations_without_island_0(generations=99) == [4, 8, 12, 16]
    assert generations_without_island_0(generations=99, migration_delay=1) == [8, 16, 24, 32]
    assert generations_without_island_0(generations=99, topology="none") == [99] * 4


def test_all_islands_wait_for_the_test_of_a_target():
    assert generations_without_island_0(generations=99, target=0) == [4] * 4


def test_samples_give_each_island_s_diversity_and_accepted_migrants():
    problem = case("sinha13")
    job = task(problem, **SEARCH, generations=200)
    samples = finish(problem, job).samples
    own = samples[samples[:, IslandSample.ISLAND] == 0]
    epochs = [*range(1, 16), *range(16, 32, 2), *range(32, 50, 4), 50]
    assert own[:, IslandSample.GENERATION].tolist() == [4 * epoch for epoch in epochs]
    accepted = np.diff(own[:15, IslandSample.ACCEPTED_MIGRANTS], prepend=0)
    assert (accepted[0], accepted.min(), accepted.max()) == (0, 0, 2)
    (island := Island(problem, job, 0, None)).step(4)
    lower, upper = problem.bounds()
    shares = [
        pstdev(x) / width for x, width in zip(island.state["x"].T, upper - lower, strict=True)
    ]
    assert own[0, IslandSample.DIVERSITY] == pytest.approx(fmean(shares))


def test_the_timing_comes_from_the_clock():
    problem, before = case("sinha13"), time.time()
    run_result = finish(problem, task(problem, **SEARCH, generations=40))
    generations, seconds, unix_times = run_result.timing.T
    assert (generations[0], generations[-1]) == (-1, 40)
    assert (np.diff(run_result.timing, axis=0) > 0).all()
    assert before <= unix_times[0] < unix_times[-1] <= time.time()
    assert seconds[-1] <= run_result.seconds
