"""Joins a running cluster, and ships dispatch-ray's code to its nodes."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from dispatch_ray.cluster.confinement import QUIET
from dispatch_ray.cluster.connection import JOB_CONFIG_VARIABLE, connect
from dispatch_ray.cluster.overrides import environment, patched
from dispatch_ray.core.errors import InputError, RunError

_CLIENT_SCHEME = "ray://"
_CLIENT_ATTEMPTS = 3
_PROBE_SECONDS = 5.0
_DRIVER_DEFAULTS = {
    "RAY_py_gcs_connect_timeout_s": "5",
    # By default, gRPC takes five minutes to notice a broken connection. The interval must stay
    # above a minute: Ray's servers close a connection that pings more often, even during a call.
    "RAY_grpc_client_keepalive_time_ms": "65000",
    "RAY_grpc_client_keepalive_timeout_ms": "20000",
}


def join_cluster(address: str, source: str, stack: ExitStack) -> None:
    """Connect until `stack` is closed. `source` is the flag or variable that gave the address."""
    if address != "auto":
        _check_address(address, source)
    # Ray reads some of these when it is imported.
    defaults = {name: os.environ.get(name, value) for name, value in _DRIVER_DEFAULTS.items()}
    stack.enter_context(environment(defaults | QUIET))
    from ray._private import ray_constants

    if address.startswith(_CLIENT_SCHEME):
        _check_client_is_installed()
        stack.enter_context(_explaining_a_lost_connection(address))
    else:
        _check_node_is_here(address)
    runtime_env, job_config = _runtime_environment()
    try:
        with (
            patched(ray_constants, "NUM_REDIS_GET_RETRIES", 2),
            # Ray lets RAY_ADDRESS override the address that it is given.
            environment({"RAY_ADDRESS": None, JOB_CONFIG_VARIABLE: job_config}),
        ):
            _connect_patiently(stack, address, runtime_env)
    except Exception as error:
        raise _cannot_join(address, _explain(error, address)) from error


def _connect_patiently(stack: ExitStack, address: str, runtime_env: dict[str, Any]) -> None:
    """The head starts a process for each ray:// client, and now and then that start fails."""
    for attempts_left in reversed(range(_CLIENT_ATTEMPTS)):
        try:
            connect(stack, address, runtime_env=deepcopy(runtime_env))
            return
        except Exception as error:
            if not (attempts_left and "Starting Ray client server failed" in str(error)):
                raise
            import_module("ray").shutdown()


def _check_address(address: str, source: str) -> None:
    """Check that the address answers. Ray itself would retry for minutes before it failed."""
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{source} is {address}, which is an address for `ray job submit`. Submit the job with"
            " that command, or use --address ray://HOST:10001. To stay on this machine, use"
            " --address local."
        )
    host, _, port = address.removeprefix(_CLIENT_SCHEME).rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f"{source} should be HOST:PORT of the cluster's head, ray://HOST:PORT, auto or local,"
            f" but is {address!r}"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _PROBE_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"no Ray cluster answers at {address}: {error}. Check {source}, and that the head is"
            " running. To stay on this machine, use --address local."
        ) from None


def _check_client_is_installed() -> None:
    import ray

    if find_spec("grpc") is None:
        raise InputError(
            "a ray:// address needs Ray's client, which dispatch-ray's `cluster` extra installs."
            f" You can also run: pip install 'ray[client]=={ray.__version__}'"
        )


@contextmanager
def _explaining_a_lost_connection(address: str) -> Iterator[None]:
    """Ray's client may give up on a dead head before the pool does."""
    try:
        yield
    except ConnectionError as error:
        # The user's own code may raise this class too, so the text decides.
        if not any(sign in str(error) for sign in ("Ray client", "broke the connection", "grace")):
            raise
        raise RunError(
            f"the connection to the head of the Ray cluster at {address} was lost."
            " The job can go on from its last checkpoint, on this cluster or on another."
        ) from error


def _check_node_is_here(address: str) -> None:
    """A driver talks to its cluster through a node on its own machine. Ray waits long for one."""
    from ray._private.services import find_gcs_addresses

    # One head can have several host names and addresses, so only the ports are compared.
    ports = {head.rpartition(":")[2] for head in find_gcs_addresses()}
    if not ports or (address != "auto" and address.rpartition(":")[2] not in ports):
        raise _cannot_join(address, _no_node_here(address))


def _no_node_here(address: str) -> str:
    head = "HEAD:6379" if address == "auto" else address
    return (
        "this machine runs no node of that cluster. Run the job on one of its nodes, or use"
        f" --address ray://{head.rpartition(':')[0]}:10001, or first make this machine a node with"
        f" `ray start --address {head} --num-cpus 0`."
    )


def _runtime_environment() -> tuple[dict[str, Any], str | None]:
    """Return the environment that ships our code, and what remains of a Ray Job's own settings.

    Ray refuses to merge two environments that have a key in common. So the job's `py_modules` move
    into ours. Its `excludes` are dropped: its own files are uploaded, and they could match ours.
    """
    modules = [import_module(name).__path__[0] for name in ("dispatch_ray", "dispatch_kernels")]
    remainder = os.environ.get(JOB_CONFIG_VARIABLE)
    if remainder:
        job_config = json.loads(remainder)
        job_environment = job_config.get("runtime_env") or {}
        job_environment.pop("excludes", None)
        modules += job_environment.pop("py_modules", None) or []
        remainder = json.dumps(job_config)
    return {"py_modules": modules, "excludes": ["*.pyc"]}, remainder


def _cannot_join(address: str, cause: str) -> InputError:
    where = "a Ray cluster" if address == "auto" else f"the Ray cluster at {address}"
    return InputError(f"cannot join {where}: {cause}")


def _explain(error: BaseException, address: str) -> str:
    text = " ".join(str(error).split())
    # Some versions of Ray raise an error with no text, while they handle the one that has it.
    whole = f"{text} {error.__context__}".lower()
    if "no node info found" in whole or "node_ip_address.json" in whole:
        return _no_node_here(address)
    if "token" in whole or "authenticat" in whole:
        return (
            "its token is missing or wrong. Copy the head's ~/.ray/auth_token to this machine, or"
            " set RAY_AUTH_TOKEN to it, and set RAY_AUTH_MODE=token. For a cluster that has no"
            " token, set RAY_AUTH_MODE=disabled."
        )
    return text or " ".join(str(error.__context__).split())
