"""A proof's tasks on Ray's workers."""

import os

import numpy as np
import pytest

import dispatch_ray
from dispatch_ray.core.deadline import Deadline
from dispatch_ray.core.errors import RunError
from dispatch_ray.core.observer import Observer
from dispatch_ray.problems.dynamic.proof import prove_dynamic
from dispatch_ray.studies.options import ExecutionOptions
from dispatch_ray.studies.proof_workers import ProofWorkers
from tests.cluster.faulty import exit_once, process_id
from tests.problems.dynamic.test_dynamic_bounds import batches, built_in


def proof_workers(**options):
    return ProofWorkers(ExecutionOptions(**options), Observer())


def test_a_short_proof_stays_in_this_process_by_default():
    with proof_workers() as spread:
        assert spread.map(process_id, [0, 1], Deadline(600)) == [os.getpid()] * 2


def test_ray_gives_the_bound_and_the_schedule_of_one_process(workers):
    system = built_in("ded5")
    local = prove_dynamic(system, batches(5), None)
    with proof_workers(backend="ray") as spread:
        remote = prove_dynamic(system, batches(5, spread.map), None)
        assert os.getpid() not in spread.map(process_id, [0, 1], Deadline())
    assert (remote.bound, remote.nodes) == (local.bound, local.nodes)
    assert np.array_equal(remote.answer, local.answer)


def test_prove_says_where_it_ran(workers):
    demand = [410, 475, 558]
    spread = dispatch_ray.prove("ded5", demand=demand, lossless=True, store=False)
    local = dispatch_ray.prove("ded5", demand=demand, lossless=True, store=False, backend="local")
    assert (spread.backend, spread.workers, local.backend) == ("ray", 2, "local")
    assert (spread.status, spread.bound) == ("optimal", local.bound)
    assert dispatch_ray.prove("sinha3", store=False).backend == "local"


def test_the_task_of_a_lost_worker_is_repeated(workers, tmp_path):
    paths = [tmp_path, tmp_path / "dies", tmp_path]
    with proof_workers(backend="ray") as spread:
        assert spread.map(exit_once, paths, Deadline()) == [path.name for path in paths]


def test_a_task_that_kills_every_worker_is_an_error(workers, tmp_path, monkeypatch):
    monkeypatch.setattr("dispatch_ray.islands.calls._MAX_LOSSES", 1)
    with proof_workers(backend="ray") as spread, pytest.raises(RunError, match="died on the same"):
        spread.map(exit_once, [tmp_path, tmp_path / "dies"], Deadline())
