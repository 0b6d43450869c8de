"""How a job fills four real workers. Their functions sleep, so two cores are enough."""

import ctypes
import os
import signal
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest

import dispatch_ray
from dispatch_ray.cluster import heartbeat
from dispatch_ray.islands.evaluations import Evaluations
from tests.support import actors, at_progress, once, repeatable

BOUNDS = [(-5, 5)] * 3


@pytest.fixture(scope="module", autouse=True)
def _four_workers():
    with dispatch_ray.worker_pool(4):
        yield


def logging_sphere(log, seconds=0.004, slow_process=None):
    """Return a function that writes the id of its process to a file at each evaluation."""
    log = str(log.absolute())

    def sphere(x):
        with open(log, "a") as file:  # noqa: PTH123
            print(os.getpid(), file=file)
        time.sleep(seconds * (10 if os.getpid() == slow_process else 1))
        return float(x @ x)

    return sphere


def evaluations_by_worker(log):
    counts = Counter(map(int, log.read_text().split()))
    del counts[os.getpid()]
    return counts


def solve_twice(model, **options):
    """Return the result on the workers, once it has been compared with that in process."""
    spread = dispatch_ray.solve(model, store=False, **options)
    local = dispatch_ray.solve(model, store=False, backend="local", **options)
    assert repeatable(spread) == repeatable(local)
    return spread


@pytest.mark.parametrize("shape", [{}, {"runs": 2, "islands": 2}, {"islands": 3}, {"runs": 3}])
def test_all_workers_evaluate(shape):
    model = dispatch_ray.Model(logging_sphere(log := Path("log")), BOUNDS)
    result = solve_twice(model, population=16, generations=4, migrate_every=2, **shape)
    counts = evaluations_by_worker(log)
    assert result.workers == len(counts) == 4
    assert min(counts.values()) > 2  # The first one only loads the kernels.


@pytest.mark.parametrize("objectives", [1, 2])
def test_spread_evaluations_keep_repairs_constraints_and_undefined_values(objectives):
    sphere = logging_sphere(Path("log"))
    model = dispatch_ray.Model(
        [sphere, lambda x: x[0] if x[1] < 4 else np.nan][:objectives],
        BOUNDS,
        constraints=lambda x: (1 - x[0], x[1] - 2),
        repair=lambda x: np.round(1.2 * x, 1),
        reference_point=[99, 9] if objectives == 2 else None,
    )
    assert solve_twice(model, population=16, evaluations=75).workers == 4


@pytest.mark.parametrize(
    "options, vectorized", [({"algorithm": "degl"}, False), ({"algorithm": "de"}, True)]
)
def test_evaluations_that_cannot_be_spread_are_reported(options, vectorized, caplog):
    def slow(x):
        time.sleep(0.005)
        return (x * x).sum(axis=-1)

    caplog.set_level("INFO", "dispatch_ray")
    model = dispatch_ray.Model(slow, BOUNDS, vectorized=vectorized)
    assert dispatch_ray.solve(model, generations=1, store=False, **options).workers == 1
    assert "can use only 1 of the 4 workers" in caplog.text


def test_a_function_that_only_seemed_slow_is_no_longer_spread(monkeypatch):
    def slow_at_first(x, calls=[]):  # noqa: B006
        calls.append(x)
        if len(calls) < 3:
            time.sleep(0.02)
        return float(x @ x)

    batches, evaluate = [], Evaluations.evaluate
    monkeypatch.setattr(Evaluations, "evaluate", lambda *a: batches.append(a) or evaluate(*a))
    model = dispatch_ray.Model(slow_at_first, BOUNDS)
    solve_twice(model, algorithm="de", population=10, generations=3000)
    assert 20 <= len(batches) < 2000


def test_an_error_in_a_spread_evaluation_names_its_point_and_its_generation():
    def fragile(x):
        time.sleep(0.004)
        return 1 / int(x @ x > 0.5) + x @ x

    with pytest.raises(dispatch_ray.InputError, match=r"generation \d+: .*ZeroDiv.* at x = \["):
        dispatch_ray.solve(dispatch_ray.Model(fragile, BOUNDS), population=16, store=False)


def test_a_time_limit_ends_spread_evaluations():
    model = dispatch_ray.Model(logging_sphere(Path("log"), 0.05), BOUNDS)
    (run,) = dispatch_ray.solve(model, population=2000, time_limit=1, store=False).runs
    assert (run["stopped_by"], run["generations"]) == ("time_limit", 0)
    assert 0 < run["evaluations"] < 200


def test_an_interrupted_population_resumes_in_process(caplog):
    caplog.set_level("INFO", "dispatch_ray")
    model = dispatch_ray.Model(logging_sphere(Path("log")), BOUNDS)
    options = {"population": 16, "generations": 24, "track": False}
    interrupt = once(lambda: signal.raise_signal(signal.SIGINT))
    with at_progress(interrupt), pytest.raises(dispatch_ray.Interrupted, match="Best so") as stop:
        dispatch_ray.solve(model, **options)
    assert "Press Ctrl-C again" in caplog.text
    resumed = dispatch_ray.resume(stop.value.directory, backend="local")
    assert repeatable(resumed) == repeatable(dispatch_ray.solve(model, **options))


def test_a_slow_worker_gives_up_its_islands():
    dispatch_ray.solve("sinha3", islands=4, store=False)
    slow = actors()[0].pid
    model = dispatch_ray.Model(logging_sphere(log := Path("log"), 0.001, slow), BOUNDS)
    options = {"islands": 12, "population": 5, "generations": 40, "migrate_every": 4}
    result = solve_twice(model, algorithm="de", **options)
    assert evaluations_by_worker(log)[slow] < 0.15 * result.evaluations  # It began with 25%.


@pytest.fixture
def _quick_heartbeat(monkeypatch):
    for name, seconds in ("BEAT", 0.3), ("NAMED_AFTER", 2), ("REPLACED_AFTER", 3), ("LONG_CALL", 1):
        monkeypatch.setattr(heartbeat, f"{name}_SECONDS", seconds)


@pytest.mark.usefixtures("_quick_heartbeat")
@pytest.mark.parametrize("shape", [{}, {"islands": 4, "migrate_every": 3}])
def test_a_frozen_worker_is_named_and_replaced(shape, caplog):
    frozen = []

    def freeze():
        frozen.append(actors()[0])
        frozen[0].suspend()

    model = dispatch_ray.Model(logging_sphere(Path("log"), 0.003), BOUNDS)
    with at_progress(once(freeze)):
        solve_twice(model, population=16, generations=10 if shape else 40, **shape)
    assert not psutil.wait_procs(frozen, timeout=30)[1] or frozen[0].status() == "zombie"
    assert f"silent for 2 s: process {frozen[0].pid} on" in caplog.text
    assert "A worker was lost" in caplog.text


@pytest.mark.usefixtures("_quick_heartbeat")
def test_a_long_evaluation_that_holds_the_global_lock_is_not_silence(caplog):
    def stubborn(x, driver=os.getpid(), calls=[]):  # noqa: B006, B008
        calls.append(x)
        if os.getpid() != driver and len(calls) == 8:
            ctypes.PyDLL(None).sleep(7)
        return float(x @ x)

    caplog.set_level("INFO", "dispatch_ray")
    dispatch_ray.solve(dispatch_ray.Model(stubborn, BOUNDS), generations=1, store=False)
    assert "That worker is alive" in caplog.text
    assert "silent" not in caplog.text


def test_a_sweep_is_the_same_when_idle_workers_go_ahead():
    options = {"algorithm": "de", "trials": 14, "batch": 1, "evaluations": 600, "store": False}
    spread, local = (dispatch_ray.tune("sinha13", backend=b, **options) for b in ("ray", "local"))
    assert repeatable(spread) == repeatable(local)
    assert (spread.workers, spread.pruned > 0) == (4, True)
