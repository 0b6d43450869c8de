"""What tracking costs, on two cores. Each command has a new store.

The search is `de` on four islands of `sinha40`, with a time limit of 60 s. The time that tracking
adds is how many more evaluations the untracked search makes, so it includes the machine's noise.
The CPU time is that of the process that writes to MLflow, from the start of the search to its end.
The study of 1,000 runs is computed untracked and then logged by `dispatch-ray log`. The server is
frozen with SIGSTOP, and the times count from the moment at which the result is stored.
"""

import json
import os
import signal
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import psutil

from dispatch_ray.store.server import serving
from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.watching import COMMAND, watch

_SECONDS = 60
_SEARCH = ("solve", "sinha40", "--algorithm", "de", "--islands", "4", "--json")
_STUDY = """
runs = 250
generations = 100
cases = ["sinha13", "sinha40"]
algorithms = ["de", "pso"]
"""


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        watch(*_SEARCH, "--generations", 1, "--backend", "local", cwd=folder)  # fills the caches
    for backend, place in (("local", "in process"), ("ray", "on Ray")):
        yield from _search(backend, place)
    yield from _study()
    yield from _frozen_server()


def _search(backend: str, place: str) -> Iterator[Figure]:
    arguments = [*_SEARCH, "--time-limit", str(_SECONDS), "--backend", backend]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        untracked = watch(*arguments, "--no-track", cwd=folder).result
        job = subprocess.Popen(
            [*COMMAND, *arguments], cwd=folder, stdout=output, stderr=subprocess.DEVNULL
        )
        times, writing = _writer_cpu_seconds(job)
        output.seek(0)
        tracked = json.load(output)
        ended = Path(tracked["directory"], "improvements.parquet").stat().st_mtime
    began = ended - tracked["seconds"]
    during = [cpu for at, cpu in zip(times, writing, strict=True) if began <= at <= ended]
    added = 100 * (untracked["evaluations"] / tracked["evaluations"] - 1)
    yield Figure(f"Time that tracking adds to a search of 60 s, {place}", added, "%", at_most=3)
    yield Figure("… CPU time of logging during the search", during[-1] - during[0], "s")


def _writer_cpu_seconds(job: subprocess.Popen) -> tuple[list[float], list[float]]:
    """Return some Unix times until the job ends, and the writer's CPU time at each."""
    times, seconds, writer = [], [], None
    while job.poll() is None:
        with suppress(psutil.Error, StopIteration):
            writer = writer or next(
                child
                for child in psutil.Process(job.pid).children()
                if "store.writer" in " ".join(child.cmdline())
            )
            seconds.append(sum(writer.cpu_times()[:2]))
            times.append(time.time())
        time.sleep(0.25)
    return times, seconds


def _study() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(_STUDY)
        watch("run", "study.toml", "--no-track", "--backend", "local", cwd=folder)
        before = sum(os.times()[2:4])
        seconds = watch("log", cwd=folder).seconds
        cpu = sum(os.times()[2:4]) - before
        with closing(sqlite3.connect(Path(folder, "mlflow_runs", "mlflow.db"))) as database:
            curves = database.execute(
                "SELECT count(*) FROM metrics JOIN tags USING (run_uuid)"
                " WHERE tags.key = 'level' AND tags.value = 'run'"
                " AND metrics.key IN ('acr', 'best_objective') GROUP BY run_uuid, metrics.key"
            ).fetchall()
    yield Figure("Logging a study of 1,000 short runs, run by run", seconds, "s", at_most=60)
    yield Figure("… its CPU time", cpu, "s")
    yield Figure("… its curves", len(curves), at_least=2000)
    yield Figure("… the points of the shortest curve", min(curves)[0], at_least=50)


def _frozen_server() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, serving(Path(name, "team"), None) as (url, server):
        options = {"cwd": name, "env": os.environ | {"MLFLOW_TRACKING_URI": url}}
        line = [*COMMAND, "solve", "sinha13", "--algorithm", "de", "--time-limit", "1"]
        os.killpg(server.pid, signal.SIGSTOP)
        try:
            job = subprocess.Popen(
                line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **options
            )
            job.stdout.readline()
            printed = time.time()
            job.communicate()
            ended = time.time()
        finally:
            os.killpg(server.pid, signal.SIGCONT)
        (result,) = Path(name).glob("mlflow_runs/results/*/result.json")
        stored = result.stat().st_mtime
        logged = watch("log", "--json", **options).result["jobs"]
    yield Figure(
        "With a frozen server, until the result is printed", printed - stored, "s", at_most=1
    )
    yield Figure("… until the command ends", ended - stored, "s", at_most=30)
    yield Figure("… jobs that `log` completes later", len(logged), at_least=1)
