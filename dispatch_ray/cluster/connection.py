"""Connects this process to Ray, and disconnects it again."""

import logging
import signal
import sys
from contextlib import ExitStack, suppress
from threading import Thread
from typing import Any

from dispatch_ray.islands.interrupts import handling_signals

JOB_CONFIG_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
"""Ray Jobs passes a job's runtime environment to its driver in this variable."""

_LEAVING_SECONDS = 5.0
_leaving: list[Thread] = []


def is_connected() -> bool:
    """Tell whether this process uses a Ray. First wait, if it is still leaving a dead cluster."""
    while _leaving:
        _leaving[-1].join()
        _leaving.pop()
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def is_leaving_cluster() -> bool:
    return any(thread.is_alive() for thread in _leaving)


def connect(stack: ExitStack, address: str, **options: Any) -> None:
    """Call `ray.init`. Closing `stack` disconnects, also after a failure here."""
    import ray

    stack.callback(_stop_private_ray if address == "local" else _leave_cluster)
    terminate = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, logging_level=logging.CRITICAL, log_to_driver=False, **options)
    finally:
        # Ray replaces the SIGTERM handler by one that exits before a checkpoint can be saved.
        if signal.getsignal(signal.SIGTERM) is not terminate:
            signal.signal(signal.SIGTERM, terminate)


def _stop_private_ray() -> None:
    import ray

    # A second Ctrl-C here would leave processes behind.
    with handling_signals(lambda *_: None):
        ray.shutdown()


def _leave_cluster() -> None:
    """Ray waits over a minute for a dead head to answer, so that wait goes on in the background."""
    import ray

    def shut_down() -> None:
        with suppress(Exception):  # The job has ended, and a broken connection no longer matters.
            ray.shutdown()

    # Python's exit must wait for this thread, or Ray's C++ code would crash during the exit.
    thread = Thread(target=shut_down, name="leaving Ray", daemon=False)
    with handling_signals(lambda *_: None):
        thread.start()
        thread.join(_LEAVING_SECONDS)
    if thread.is_alive():
        _leaving.append(thread)
