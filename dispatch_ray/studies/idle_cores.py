"""Measures whether this machine has a core to spare."""

import os
from time import perf_counter

import psutil


class IdleCores:
    """Counts from the moment at which it is created."""

    def __init__(self) -> None:
        self._started, self._idle_before = perf_counter(), _idle_seconds()

    def mean(self) -> float:
        return (_idle_seconds() - self._idle_before) / (perf_counter() - self._started)


def _idle_seconds() -> float:
    cores = psutil.cpu_times(percpu=True)
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(cores))
    return float(sum(core.idle for number, core in enumerate(cores) if number in allowed))
