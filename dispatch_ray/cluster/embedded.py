"""Starts a private Ray on this machine."""

import os
import sys
import tempfile
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from dispatch_ray.cluster.confinement import confined
from dispatch_ray.cluster.connection import JOB_CONFIG_VARIABLE, connect
from dispatch_ray.cluster.overrides import environment, patched
from dispatch_ray.cluster.watchdog import MARKER, watched_folder
from dispatch_ray.core.errors import RunError

_MAX_TEMP_PATH_BYTES = 39  # Ray adds 64 bytes to it, and a socket's path may have 103
_OBJECT_STORE_BYTES = 512 * 2**20


def start_private_ray(workers: int | None, useful: int | None, stack: ExitStack) -> None:
    """Start Ray with `workers` CPUs, but no more than are `useful`. Closing `stack` stops it."""
    stack.enter_context(confined())
    try:
        cpus = workers or _usable_cpus()
        folder = stack.enter_context(watched_folder(_temporary_parent()))
        # Inside Ray Jobs, that variable names files that only the job's own cluster has.
        with _marking_processes(folder), environment({JOB_CONFIG_VARIABLE: None}):
            connect(
                stack,
                "local",
                num_cpus=min(cpus, useful or cpus),
                num_gpus=0,
                resources={"TPU": 0},  # Otherwise Ray may ask a metadata server about TPUs.
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=folder,
            )
    except Exception as error:
        raise RunError(f"Ray did not start: {error}. --backend local needs no Ray.") from error


def _temporary_parent() -> str:
    usual = tempfile.gettempdir()
    fits = len(os.fsencode(usual)) + len("/ray-12345678") <= _MAX_TEMP_PATH_BYTES
    return usual if fits else "/tmp"


def _marking_processes(folder: str) -> AbstractContextManager[None]:
    """Give the watchdog's marker to the processes that Ray starts. Their children inherit it.

    In this process's own environment, the marker would also reach the user's subprocesses.
    """
    from ray._private import services

    start = services.start_ray_process

    def start_marked(*arguments: Any, **options: Any) -> Any:
        # Without SPT_NOENV, a process that sets its title overwrites the marker in /proc.
        marks = {MARKER: folder, "SPT_NOENV": "1"}
        options["env_updates"] = (options.get("env_updates") or {}) | marks
        return start(*arguments, **options)

    return patched(services, "start_ray_process", start_marked)


def _usable_cpus() -> int:
    """Count the CPUs. Ray respects a container's quota, but not a batch system's CPU affinity."""
    from ray._private.utils import get_num_cpus

    quota = max(1, int(get_num_cpus(override_docker_cpu_warning=True)))
    return min(quota, len(os.sched_getaffinity(0))) if sys.platform == "linux" else quota
