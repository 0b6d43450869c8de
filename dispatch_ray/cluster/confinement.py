"""The switches that keep a private Ray on this machine, and the check that this Ray has them."""

import inspect
import ipaddress
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dispatch_ray.cluster.overrides import environment, patched
from dispatch_ray.core.errors import RunError

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",
    # Under `uv run`, Ray would otherwise upload the current folder and rebuild the environment.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    # This is the default from Ray 2.56. Some earlier versions print a warning if it is not set.
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name this applies on Linux too. Without it Ray listens on every interface, and finds
# its own address by opening a socket towards a public one.
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# With this variable, a head would keep its state in a Redis server on another machine.
_NO_REDIS = {"RAY_REDIS_ADDRESS": None}

# The API server probes cloud metadata addresses, and no setting stops that. The autoscaler and the
# forwarder of logs have no work here, and take a second of CPU to start.
_UNWANTED_SERVICES = ("start_api_server", "start_monitor", "start_log_monitor")


@contextmanager
def confined() -> Iterator[None]:
    """A Ray node that this process starts within the block stays on loopback and sends nothing.

    Most of the switches are private to Ray, so a new version may lose one. That is a `RunError`.
    """
    with environment({**QUIET, **LOOPBACK, **_NO_REDIS}), ExitStack() as stack:
        _require("listening only on loopback", _select_loopback, stack)
        _require("not probing cloud metadata addresses", _drop_services, stack)
        _require("not reporting usage", _usage_reports_are_off, stack)
        yield


def _require(purpose: str, switch: Callable[[ExitStack], bool], stack: ExitStack) -> None:
    import ray

    try:
        is_in_force = switch(stack)
    except (AttributeError, ImportError, TypeError, ValueError):
        is_in_force = False
    if not is_in_force:
        raise RunError(
            f"Ray {ray.__version__} lacks the switch for {purpose}, so dispatch-ray will not start"
            " it. Install a Ray from 2.49 to 2.61, join a cluster with --address, or use"
            " --backend local."
        )


def _select_loopback(stack: ExitStack) -> bool:
    from ray._private import ray_constants, services

    # This process may have imported Ray already. Ray's other processes read the variable.
    stack.enter_context(patched(ray_constants, "ENABLE_RAY_CLUSTER", False))
    return (
        ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR in LOOPBACK
        # This comes before the call, which would open a socket if it ignored the switch.
        and _uses(services.get_node_ip_address, "ENABLE_RAY_CLUSTER")
        and ipaddress.ip_address(services.get_node_ip_address()).is_loopback
    )


def _drop_services(stack: ExitStack) -> bool:
    from ray._private.node import Node

    for start in _UNWANTED_SERVICES:
        stack.enter_context(patched(Node, start, lambda *_, **__: None))
    return _uses(Node.start_head_processes, "start_api_server")


def _usage_reports_are_off(_: ExitStack) -> bool:
    from ray._common.usage import usage_lib

    return not usage_lib.usage_stats_enabled() and usage_lib._usage_stats_report_url() == "off"


def _uses(function: Callable[..., Any], name: str) -> bool:
    """Tell whether the function's code reads a global or an attribute of this name."""
    return name in inspect.unwrap(function).__code__.co_names
