"""The private Ray that a job starts for itself."""

import ipaddress
import os
import time
from contextlib import contextmanager

import psutil
import pytest

import dispatch_ray
from dispatch_ray.algorithms.general.de import DifferentialEvolution
from dispatch_ray.cluster import runtime
from dispatch_ray.cluster.confinement import LOOPBACK, QUIET
from dispatch_ray.core.observer import Observer
from dispatch_ray.core.plan import Archipelago, Budget, Plan
from dispatch_ray.islands import checkpoints
from dispatch_ray.islands.island import Task
from dispatch_ray.islands.scheduler import Scheduler
from dispatch_ray.studies.execution import open_pool
from dispatch_ray.studies.options import ExecutionOptions
from tests.cluster.faulty import Fatal, Faulty
from tests.support import actors, at_progress, case, once, repeatable

SEARCH = {"algorithm": "dga,singular-ga", "islands": 5, "migrate_every": 20, "track": False}

pytestmark = pytest.mark.usefixtures("workers")


def solve(**options):
    return dispatch_ray.solve("sinha40", **SEARCH | options)


def test_ray_and_the_local_backend_give_identical_results():
    on_ray = solve(generations=90)
    assert (on_ray.backend, on_ray.workers) == ("ray", 2)
    assert repeatable(on_ray) == repeatable(solve(generations=90, backend="local"))


def test_whole_runs_on_workers_give_identical_results_too():
    options = {"generations": 50, "runs": 9}
    assert repeatable(solve(**options)) == repeatable(solve(**options, backend="local"))


def test_ray_stays_on_this_machine():
    solve(generations=1)
    processes = [p for p in psutil.Process().children(recursive=True) if p.status() != "zombie"]
    sockets = [each for process in processes for each in process.net_connections()]
    ends = [ipaddress.ip_address(end.ip) for s in sockets for end in (s.laddr, s.raddr) if end]
    assert len(ends) > 4
    assert all((getattr(end, "ipv4_mapped", None) or end).is_loopback for end in ends)
    # The API server is the process that would probe the cloud metadata addresses.
    assert not any("dashboard/dashboard.py" in " ".join(p.cmdline()) for p in processes)
    assert actors()[0].parent().environ().items() >= (QUIET | LOOPBACK).items()


def test_the_switches_override_the_user_s_environment_and_then_restore_it(monkeypatch):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "1")
    with runtime.confined():  # nothing is started here
        assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
        assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert os.environ["RAY_USAGE_STATS_ENABLED"] == "1"


@pytest.mark.parametrize("runs", [1, 40])
def test_killed_actors_change_nothing(runs, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints, "_LEAST_INTERVAL_SECONDS", 0.0)
    # Both die at once, as with their node, and that must count as one loss.
    monkeypatch.setattr("dispatch_ray.islands.calls._MAX_LOSSES", 2)
    options = {"generations": 4000 // runs, "runs": runs}
    with at_progress(once(lambda: [actor.kill() for actor in actors()], 0.2)):
        survived = solve(**options)
    assert "A worker was lost" in caplog.text
    assert repeatable(survived) == repeatable(solve(**options, backend="local"))


def run_on_ray(algorithm, tmp_path):
    problems = [case("sinha13")]
    plan = Plan((DifferentialEvolution(), algorithm), Budget(generations=9), Archipelago(4))
    with open_pool(ExecutionOptions(backend="ray"), 2) as pool:
        pool.prepare(1, problems, [])
        pool.wait_for_start()
        saved = checkpoints.Checkpoints(tmp_path, Observer())
        Scheduler(problems, pool, saved, Observer()).run(
            [Task("0/a/0", 0, plan, 0)], lambda *_: None
        )


def test_an_error_in_an_algorithm_fails_the_run_with_its_cause_and_island(tmp_path, caplog):
    with pytest.raises(
        dispatch_ray.RunError, match=r"island [13] .*ZeroDivisionError: no step size"
    ):
        run_on_ray(Faulty(), tmp_path)
    assert "replayed" not in caplog.text
    assert solve(generations=2).status != "infeasible"


def test_work_that_kills_every_worker_is_not_retried_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr("dispatch_ray.islands.calls._MAX_LOSSES", 2)
    with pytest.raises(dispatch_ray.RunError, match="2 workers in a row died"):
        run_on_ray(Fatal(), tmp_path)


@contextmanager
def no_shared_workers():
    """End the module's actors, whose pool starts new ones for its next job."""
    with open_pool(ExecutionOptions(backend="ray"), 2) as shared:
        for handle in list(shared._handles):
            shared._remove(handle)
        yield


def test_a_worker_uses_stock_numba_if_the_driver_does(monkeypatch):
    import ray

    from dispatch_ray.cluster import handle

    def uses_stock_numba(actor):
        from dispatch_kernels.runtime import compiling

        return compiling.uses_stock_numba()

    # Ray is running already, so its workers cannot inherit the choice from the environment.
    monkeypatch.setattr(handle, "uses_stock_numba", lambda: True)
    with no_shared_workers():
        actor = handle.RayHandle(lambda _: None).actor
        try:
            assert ray.get(actor.__ray_call__.remote(uses_stock_numba), timeout=120)
        finally:
            ray.kill(actor)


def test_workers_that_die_as_they_start_fail_the_job(monkeypatch):
    monkeypatch.setattr("dispatch_ray.cluster.pool._MAX_FAILED_STARTS", 2)
    plan = Plan((Fatal(),), Budget(generations=9), Archipelago())
    with (
        open_pool(ExecutionOptions(backend="ray"), 2) as pool,
        pytest.raises(dispatch_ray.RunError, match="workers keep dying as they start"),
    ):
        pool.prepare(2, [case("sinha13")], [Task("0/a/0", 0, plan, 0)])
        pool.wait_for_start()


def test_a_job_on_the_user_s_own_ray_frees_its_cpus_and_leaves_it_running():
    import ray

    with no_shared_workers(), dispatch_ray.worker_pool():
        solve(generations=2)
    deadline = time.monotonic() + 60
    while ray.available_resources().get("CPU") != 2 and time.monotonic() < deadline:
        time.sleep(0.1)
    assert ray.available_resources()["CPU"] == 2
