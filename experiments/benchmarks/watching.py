"""Runs the real command, and watches its time and its processes."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil

COMMAND = [sys.executable, "-m", "dispatch_ray"]


@dataclass(frozen=True)
class Watched:
    seconds: float
    peak_megabytes: float
    busy_share: float
    result: Any


def memory(processes: list[psutil.Process]) -> float:
    """Return the proportional set size in MB, which counts shared pages once."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 2**20


def watch(*arguments: object, sampling: bool = False, **options: Any) -> Watched:
    """Sampling memory costs time, so it is done only when asked for."""
    with tempfile.TemporaryFile() as output:
        psutil.cpu_percent()
        started, peak = time.perf_counter(), 0.0
        line = [*COMMAND, *map(str, arguments)]
        job = psutil.Popen(line, stdout=output, stderr=subprocess.DEVNULL, **options)
        for _ in _ticks(job) if sampling else ():
            with suppress(psutil.Error):
                peak = max(peak, memory([job, *job.children(recursive=True)]))
        if job.wait():
            raise RuntimeError(f"{line} ended with status {job.returncode}")
        seconds, busy = time.perf_counter() - started, psutil.cpu_percent() / 100
        output.seek(0)
        return Watched(seconds, peak, busy, json.load(output) if "--json" in line else None)


def _ticks(job: psutil.Popen) -> Iterator[None]:
    while job.poll() is None:
        yield
        time.sleep(0.1)
