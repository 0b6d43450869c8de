"""Runs the real command, and watches its time and its processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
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
    """The peak is the command's own resident size or, with `sampling`, the PSS of all processes."""
    with tempfile.TemporaryFile() as output:
        psutil.cpu_percent()
        started, line = time.perf_counter(), [*COMMAND, *map(str, arguments)]
        job = subprocess.Popen(line, stdout=output, stderr=subprocess.DEVNULL, **options)
        peak = _sampled_peak(job) if sampling else _own_peak(job)
        if job.returncode:
            raise RuntimeError(f"{line} ended with status {job.returncode}")
        seconds, busy = time.perf_counter() - started, psutil.cpu_percent() / 100
        output.seek(0)
        return Watched(seconds, peak, busy, json.load(output) if "--json" in line else None)


def _own_peak(job: subprocess.Popen) -> float:
    _, status, usage = os.wait4(job.pid, 0)
    job.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _sampled_peak(job: subprocess.Popen) -> float:
    """Sampling costs time, and can miss a peak that is over in a moment."""
    driver, peak = psutil.Process(job.pid), 0.0
    while job.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, memory([driver, *driver.children(recursive=True)]))
        time.sleep(0.1)
    return peak
