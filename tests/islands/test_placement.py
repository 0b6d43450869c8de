from itertools import product

import numpy as np

from dispatch_ray.islands.placement import NOWHERE, Placement, balanced
from dispatch_ray.islands.speeds import Speeds, divide, makespan


def speeds_of(seconds):
    speeds = Speeds()
    for host, cost in seconds.items():
        speeds.record("de", host, cost, 1)
    return speeds


def place(hosts, seconds):
    placement = Placement(np.zeros(len(hosts), int), np.array(hosts))
    return balanced(placement, ["de"], list(seconds), speeds_of(seconds))


def test_new_islands_are_placed_beside_their_neighbours():
    assert place([NOWHERE] * 6, {"a": 1, "b": 1, "c": 1}).tolist() == [0, 0, 1, 1, 2, 2]


def test_a_slow_host_gives_up_islands_and_no_other_island_moves():
    before = np.repeat([0, 1, 2], 16)
    after = place(before, {"a": 1, "b": 3, "c": 1})
    assert (np.bincount(after) * [1, 3, 1]).max() == 21
    assert set(before[after != before]) == {1}


def test_a_small_difference_in_speed_moves_nothing():
    before = np.repeat([0, 1], 100)
    assert place(before, {"a": 1, "b": 1.05}).tolist() == before.tolist()


def test_equal_islands_are_divided_nearly_as_well_as_by_brute_force():
    random = np.random.default_rng(0)
    for _ in range(50):
        costs, total = random.uniform(1, 4, (1, 3)), int(random.integers(1, 12))
        counts = divide(costs, [total], np.zeros((1, 3), int))
        divisions = [each for each in product(range(total + 1), repeat=3) if sum(each) == total]
        assert counts.sum() == total
        assert makespan(costs, counts) <= 1.03 * (costs * divisions).max(axis=1).min()


def test_old_measurements_fade_and_then_expire(monkeypatch):
    speeds = speeds_of({"a": 1, "b": 9, "c": 1})
    speeds.record("de", "b", 3.0, 1)
    assert 3 <= speeds.costs("de", ["b"])[0] < 3.1
    assert speeds.costs("de", ["new"]).tolist() == [1]
    monkeypatch.setattr("dispatch_ray.islands.speeds.monotonic", lambda: np.inf)
    assert not speeds.knows("de", "b")
