"""What happens before Ray starts: the choice of a cluster, and the check of Ray's switches."""

import socket

import pytest

import dispatch_ray
from dispatch_ray.cluster.runtime import confined
from tests.support import cli

ON_RAY = ["solve", "sinha3", "--islands", "2", "--no-track"]


@pytest.fixture
def closed_address():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound and not listening, so it is nobody else's
        yield f"127.0.0.1:{ours.getsockname()[1]}"


@pytest.fixture
def listening_address():
    with socket.create_server(("127.0.0.1", 0)) as ours:
        yield f"127.0.0.1:{ours.getsockname()[1]}"


def test_a_job_that_uses_ray_follows_ray_address(closed_address, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", closed_address)
    refused = cli(*ON_RAY)
    assert refused.exit_code == 2
    assert f"no Ray cluster answers at {closed_address}" in refused.stderr
    assert "Check RAY_ADDRESS" in refused.stderr


def test_a_job_in_this_process_says_that_it_ignores_ray_address(closed_address, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", closed_address)
    solved = cli("solve", "sinha3", "--no-track")
    assert solved.exit_code == 0
    assert "--backend ray sends it to the cluster" in solved.stderr


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("http://{}", "an address for `ray job submit`"),
        ("ray://{}", "no Ray cluster answers"),
        ("ray://localhost", "should be HOST:PORT"),
        ("redis://{}", "should be HOST:PORT"),
    ],
)
def test_an_unusable_address_is_explained(address, message, closed_address):
    refused = cli(*ON_RAY, "--address", address.format(closed_address))
    assert refused.exit_code == 2
    assert message in refused.stderr


def test_a_driver_without_a_node_of_the_cluster_gets_the_remedies(listening_address):
    refused = cli(*ON_RAY, "--address", listening_address)
    assert refused.exit_code == 2
    assert "--address ray://127.0.0.1:10001" in refused.stderr
    assert f"ray start --address {listening_address} --num-cpus 0" in refused.stderr


def test_local_overrides_ray_address_and_an_unused_address_is_named(
    closed_address, monkeypatch, caplog
):
    monkeypatch.setenv("RAY_ADDRESS", closed_address)
    options = {"generations": 1, "store": False}
    with dispatch_ray.worker_pool(1, address="local"):
        assert dispatch_ray.solve("sinha3", address="local", **options).backend == "ray"
        assert "is ignored" not in caplog.text
        dispatch_ray.solve("sinha3", address=closed_address, **options)
        with dispatch_ray.worker_pool(address="auto"):
            pass
    assert f"The address {closed_address} is ignored" in caplog.text
    assert "The address auto is ignored" in caplog.text


@pytest.mark.parametrize(
    ("name", "replacement", "purpose"),
    [
        ("_private.ray_constants.ENABLE_RAY_CLUSTER", None, "loopback"),
        ("_private.ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR", "RENAMED", "loopback"),
        ("_private.services.get_node_ip_address", lambda: "127.0.0.1", "loopback"),
        ("_private.node.Node.start_api_server", None, "cloud metadata"),
        ("_private.node.Node.start_head_processes", lambda node: None, "cloud metadata"),
        ("_common.usage.usage_lib.usage_stats_enabled", lambda: True, "reporting usage"),
        ("_common.usage.usage_lib._usage_stats_report_url", None, "reporting usage"),
    ],
)
def test_a_ray_that_has_lost_a_switch_is_refused(name, replacement, purpose, monkeypatch):
    if replacement is None:
        monkeypatch.delattr(f"ray.{name}")
    else:
        monkeypatch.setattr(f"ray.{name}", replacement)
    # Nothing is started in the block, so no request could go out if the check failed.
    with pytest.raises(dispatch_ray.RunError, match=f"lacks the switch .*{purpose}"), confined():
        pass
