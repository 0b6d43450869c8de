"""The documented recipes, and each way of joining a cluster."""

import json
import re
import shlex

import pytest
import ray

import dispatch_ray
from tests.hosts.hosts import HEAD, comparable, documented, sealed_hosts
from tests.support import ROOT

SOLVE = "dispatch-ray solve sinha13 --algorithm de --islands 4 --no-track --json"
HAS_TOKENS = tuple(map(int, ray.__version__.split(".")[:2])) >= (2, 52)

pytestmark = pytest.mark.xdist_group("joining")  # These tests share one cluster.


@pytest.fixture(scope="module")
def hosts(study):
    """A head, a node that lacks dispatch-ray's code, and a laptop that runs no node.

    The study comes first, because it compiles the kernels that the hosts copy.
    """
    with sealed_hosts(3, without_our_code=[2], without_extra=[2]) as (head, node, laptop):
        head.start_ray(documented("On the head"))
        node.copy_token_from(head)
        laptop.copy_token_from(head)
        node.start_ray(documented("On each other node"))
        node.run("python -c 'import dispatch_ray.core'", status=1)
        yield head, node, laptop


@pytest.fixture(scope="module", autouse=True)
def long_call(hosts):
    """This takes no CPU, so it sleeps while the other tests run."""
    return hosts[0].start("python long_call.py")


@pytest.fixture(scope="module")
def study():
    file = ROOT / "experiments/clusters/study.toml"
    return comparable(dispatch_ray.run(file, backend="local", store=False))


@pytest.fixture(scope="module")
def solution():
    options = {"algorithm": "de", "islands": 4, "backend": "local", "store": False}
    return comparable(dispatch_ray.solve("sinha13", **options))


def stored_result(store):
    (file,) = store.glob("results/*/result.json")
    return json.loads(file.read_text())


def assert_ran_on_both_nodes(result, expected):
    assert (result["backend"], result["workers"]) == ("ray", 2)
    assert comparable(result) == expected


def test_the_recipe_for_a_node(hosts, study):
    head, _, _ = hosts
    head.run(documented("On any node"))
    assert_ran_on_both_nodes(stored_result(head.work / "mlflow_runs"), study)


def test_the_recipe_for_a_laptop(hosts, study):
    _, _, laptop = hosts
    laptop.run(documented("On a laptop"))
    assert_ran_on_both_nodes(stored_result(laptop.work / "mlflow_runs"), study)


def test_the_recipe_for_ray_jobs(hosts, study):
    head, _, laptop = hosts
    laptop.run(documented("On a laptop, through Ray Jobs"))
    assert_ran_on_both_nodes(stored_result(head.home / "mlflow_runs"), study)


def test_a_ray_job_keeps_its_own_modules_and_its_excludes_spare_ours(hosts, solution):
    head, _, laptop = hosts
    (laptop.work / "job").mkdir()
    (laptop.work / "library").mkdir()
    (laptop.work / "library/__init__.py").write_text("NAME = 'shipped'\n")
    (laptop.work / "job/main.py").write_text(
        "import dispatch_ray, ray\n"
        "with dispatch_ray.worker_pool():\n"
        "    task = ray.remote(num_cpus=0)(lambda: __import__('library').NAME)\n"
        "    assert ray.get(task.remote()) == 'shipped'\n"
        "    dispatch_ray.solve('sinha13', algorithm='de', islands=4, track=False,\n"
        "                       store='/mnt/home/own-job')\n"
    )
    # Both of our packages have files that these patterns match.
    settings = {"working_dir": "job", "py_modules": ["library"], "excludes": ["de.py", "*.csv"]}
    submit = f"ray job submit --address http://{HEAD}:8265"
    laptop.run(f"{submit} --runtime-env-json {shlex.quote(json.dumps(settings))} -- python main.py")
    assert_ran_on_both_nodes(stored_result(head.home / "own-job"), solution)


def test_ray_address_is_followed_with_a_note(hosts, solution):
    head, _, _ = hosts
    job = head.start(SOLVE, RAY_ADDRESS="host1:6379")
    assert_ran_on_both_nodes(job.json(), solution)
    assert "at host1:6379, because RAY_ADDRESS is set" in job.stderr


def test_the_user_s_own_ray_is_used_and_another_address_is_named(hosts, solution):
    head, _, _ = hosts
    page = (ROOT / "docs/clusters.md").read_text("utf-8")
    (example,) = re.findall(r"```python\n([^`]*ray\.init[^`]*)```", page)
    (head.work / "own_init.py").write_text(
        f"{example}\nimport json, pathlib\n"
        "pathlib.Path('own.json').write_text(json.dumps(result))\n"
        "for address in ('auto', 'host3:6379'):\n"
        "    dispatch_ray.worker_pool(address=address).__enter__()\n"
        "assert ray.is_initialized()\n"
    )
    job = head.run("python own_init.py")
    assert_ran_on_both_nodes(json.loads((head.work / "own.json").read_text()), solution)
    assert re.findall(r"The address (\S+) is ignored", job.stderr) == ["host3:6379"]


@pytest.mark.parametrize("address", [f"{HEAD}:6379", "auto"])
def test_a_laptop_that_joins_as_a_node_would_is_told_the_remedies(hosts, address):
    _, _, laptop = hosts
    refused = laptop.run(f"{SOLVE} --address {address}", status=2)
    assert "runs no node of that cluster" in refused.stderr
    assert "--address ray://" in refused.stderr


@pytest.mark.skipif(not HAS_TOKENS, reason="this Ray has no tokens")
@pytest.mark.parametrize(("host", "address"), [(0, "auto"), (2, f"ray://{HEAD}:10001")])
def test_a_wrong_token_is_explained(hosts, host, address):
    refused = hosts[host].run(f"{SOLVE} --address {address}", status=2, RAY_AUTH_TOKEN="f" * 64)
    assert "its token is missing or wrong" in refused.stderr
    assert "Traceback" not in refused.stderr


def test_the_driver_s_keepalive_pings_do_not_end_a_long_call(long_call):
    assert long_call.json()["RAY_grpc_client_keepalive_time_ms"] == "65000"
