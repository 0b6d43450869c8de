"""Chooses the Ray of a job: one that is running already, a cluster to join, or a private one."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from dispatch_ray.cluster.confinement import confined
from dispatch_ray.cluster.connection import is_connected
from dispatch_ray.cluster.embedded import start_private_ray
from dispatch_ray.cluster.joining import join_cluster
from dispatch_ray.core.observer import current_observer

__all__ = ["confined", "note_if_cluster_is_unused", "ray_runtime", "warn_if_unused"]

_addresses_in_use: list[str] = []
"""The names of the Ray that `ray_runtime` has opened, while it is open."""


@contextmanager
def ray_runtime(address: str | None, workers: int | None, useful: int | None) -> Iterator[None]:
    """Keep Ray running inside the block. If it is running already, use it and leave it running."""
    if is_connected():
        warn_if_unused(address)
        yield
        return
    source = "--address"
    if address in (None, "", "auto") and os.environ.get("RAY_ADDRESS"):
        address, source = os.environ["RAY_ADDRESS"], "RAY_ADDRESS"
    with ExitStack() as stack:
        if not address or address == "local":
            start_private_ray(workers, useful, stack)
            _addresses_in_use[:] = ["local"]
        else:
            join_cluster(address, source, stack)
            _addresses_in_use[:] = [address, "auto"]
            if source == "RAY_ADDRESS":
                current_observer.get().note(
                    f"The job runs on the Ray cluster at {address}, because RAY_ADDRESS is set."
                )
        stack.callback(_addresses_in_use.clear)
        yield


def warn_if_unused(address: str | None) -> None:
    """Ray is running already. Warn if the user has asked for another one."""
    if address and address not in (_addresses_in_use or _addresses_of_users_ray()):
        current_observer.get().warn(
            f"The address {address} is ignored, because this process is already connected to Ray."
            " Give the address to the `worker_pool` or `ray.init` that made the connection."
        )


def _addresses_of_users_ray() -> list[str]:
    import ray

    if ray.util.client.ray.is_connected():
        return ["auto", f"ray://{ray.util.client.ray.get_context().client_worker._conn_str}"]
    node = ray._private.worker._global_node
    return ["local" if node and node.is_head() else "auto", ray.get_runtime_context().gcs_address]


def note_if_cluster_is_unused() -> None:
    """A job is about to run in this process, although the user may expect it on a cluster."""
    if os.environ.get("RAY_ADDRESS"):
        current_observer.get().note(
            "RAY_ADDRESS is set, but this job runs in this process."
            " --backend ray sends it to the cluster."
        )
