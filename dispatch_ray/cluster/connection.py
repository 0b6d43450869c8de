"""Connects this process to Ray, and disconnects it again."""

import logging
import signal
from contextlib import ExitStack
from typing import Any

from dispatch_ray.islands.interrupts import handling_signals

JOB_CONFIG_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
"""Ray Jobs passes a job's runtime environment to its driver in this variable."""


def connect(stack: ExitStack, address: str, **options: Any) -> None:
    """Call `ray.init`. Closing `stack` disconnects, also after a failure here."""
    import ray

    stack.callback(_disconnect)
    terminate = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, logging_level=logging.CRITICAL, log_to_driver=False, **options)
    finally:
        # Ray replaces the SIGTERM handler by one that exits before a checkpoint can be saved.
        if signal.getsignal(signal.SIGTERM) is not terminate:
            signal.signal(signal.SIGTERM, terminate)


def _disconnect() -> None:
    import ray

    # A second Ctrl-C here would leave processes behind.
    with handling_signals(lambda *_: None):
        ray.shutdown()
