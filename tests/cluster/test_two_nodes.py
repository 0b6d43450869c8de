"""Joining a cluster of two nodes on loopback."""

import json
import os
import socket
import tempfile
import time
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray.cluster import release, runtime
from dispatch_ray.islands import checkpoints
from tests.support import at_progress, cli, command, repeatable

SEARCH = {"algorithm": "dga", "islands": 6, "migrate_every": 50, "track": False}


@pytest.fixture(scope="module")
def cluster():
    with (
        pytest.MonkeyPatch.context() as patch,
        runtime.confined(),
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder,
    ):
        from ray.cluster_utils import Cluster

        patch.setenv("RAY_TMPDIR", folder)
        head = {"num_cpus": 0, "include_dashboard": False}
        started = Cluster(initialize_head=True, head_node_args=head)
        try:
            yield started
        finally:
            started.shutdown()


def test_a_cluster_with_no_free_cpu_is_reported(cluster, monkeypatch, caplog):
    monkeypatch.setattr("dispatch_ray.cluster.pool._MESSAGE_AFTER_SECONDS", 0.2)
    with pytest.raises(dispatch_ray.RunError, match="no CPU of the Ray cluster came free"):
        dispatch_ray.solve("sinha13", address=cluster.address, wait_limit=1, **SEARCH)
    assert "Waiting for a free CPU. The Ray cluster has 0, and this job asks for 6" in caplog.text
    (folder,) = Path("mlflow_runs/results").iterdir()
    with pytest.raises(dispatch_ray.RunError, match="To try again: dispatch-ray resume"):
        dispatch_ray.resume(folder, workers=1)  # still on that cluster
    assert dispatch_ray.resume(folder, backend="local").status != "infeasible"


def test_nodes_join_and_die_and_the_result_is_the_in_process_one(cluster, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints, "_LEAST_INTERVAL_SECONDS", 0.0)
    nodes = [cluster.add_node(num_cpus=1)]
    story = []

    def direct(share):
        if not story:
            nodes.append(cluster.add_node(num_cpus=1))
            story.append("joined")
        elif story[-1] == "joined" and "now has 2 workers" in caplog.text:
            story.append(share)
        elif story[-1] == "joined":
            time.sleep(0.25)  # the run must outlast the new worker's start, however slow
        elif story[-1] != "died" and share > story[-1] + 0.05:
            cluster.remove_node(nodes[0], allow_graceful=False)
            story.append("died")

    caplog.set_level("INFO", "dispatch_ray")
    options = SEARCH | {"generations": 20_000, "population": 10}
    with at_progress(direct):
        result = dispatch_ray.solve("sinha40", address=cluster.address, **options)
    assert (story[-1], result.workers) == ("died", 2)
    assert "A worker was lost" in caplog.text
    assert repeatable(result) == repeatable(
        dispatch_ray.solve("sinha40", backend="local", **options)
    )


def test_the_command_joins_and_a_wrong_token_is_explained(cluster):
    line = ["solve", "sinha13", "--address", cluster.address, "--no-track", "--json"]
    assert json.loads(command(*line).stdout)["status"] == "optimal"
    refused = command(*line, env=os.environ | {"RAY_AUTH_TOKEN": "f" * 64})
    assert refused.returncode == 2
    assert "RAY_AUTH_TOKEN" in refused.stderr
    assert "Traceback" not in refused.stderr


def test_another_release_on_a_node_is_refused(cluster, monkeypatch):
    ours = release.release() | {"dispatch-ray": "0.0.1", "numpy": "1.0"}
    monkeypatch.setattr(release, "release", lambda: ours)
    message = r"this machine has dispatch-ray 0\.0\.1 and numpy 1\.0\. Install"
    cluster.add_node(num_cpus=1)
    with pytest.raises(dispatch_ray.RunError, match=message):
        dispatch_ray.solve("sinha13", address=cluster.address, **SEARCH)


def test_a_wrong_address_is_refused():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound and not listening, so it is nobody else's
        closed = cli("solve", "sinha13", "--address", f"127.0.0.1:{ours.getsockname()[1]}")
    assert closed.exit_code == 2
    assert "no Ray cluster answers" in closed.stderr
    assert "HOST:PORT" in cli("solve", "sinha13", "--address", "no port").stderr
    assert not list(Path("mlflow_runs/results").iterdir())
