"""The driver gets SIGKILL at a seeded random moment of a tracked job on Ray, which is resumed."""

import json
import random
import sqlite3
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.watching import COMMAND, watch

_KILLS = 21
_STUDY = 'runs = 20\nevaluations = 500000\ncases = ["sinha40"]\nalgorithms = ["adga", "cjade"]\n'
_JOBS = (
    "solve sinha40 --algorithm adga,cjade --islands 6 --evaluations 30000000 --migrate-every 90",
    "run study.toml",
    "tune sinha40 --algorithm dga --trials 16 --evaluations 300000",
)
_VARYING = {"seconds", "directory", "mlflow_run_id", "workers"}


def measure() -> Iterator[Figure]:
    moments = random.Random(0)
    same = lingering = 0
    phases: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(_STUDY)
        for number, job in enumerate(_JOBS):
            whole = Path(folder, f"whole-{number}")
            watch(*job.split(), "--store", Path(folder, "warm-up"), "--no-track", cwd=folder)
            seconds = watch(*job.split(), "--store", whole, cwd=folder).seconds
            for kill in range(_KILLS // len(_JOBS)):
                store = Path(folder, f"killed-{number}-{kill}")
                directory, family = _kill(job, store, moments.uniform(0, seconds - 1))
                phases[_phase(directory)] += 1
                watch("resume", directory)
                same += _records(store) == _records(whole)
                lingering += _end_survivors(family)
    yield Figure(
        "Resumed jobs with the uninterrupted job's results and records",
        same,
        f"of {_KILLS}",
        at_least=_KILLS,
    )
    for phase, count in sorted(phases.items()):
        yield Figure(f"… killed {phase}", count)
    yield Figure("Processes of a killed driver that outlived the resume", lingering)


def _kill(job: str, store: Path, delay: float) -> tuple[Path, list[psutil.Process]]:
    line = [*COMMAND, *job.split(), "--store", str(store)]
    driver = psutil.Popen(line, cwd=store.parent, stdout=subprocess.DEVNULL)
    while not (found := list(store.glob("results/[!.]*"))):
        time.sleep(0.01)
    time.sleep(delay)
    family = driver.children(recursive=True)
    driver.kill()
    driver.wait()
    return found[0], family


def _phase(directory: Path) -> str:
    if (directory / "result.json").exists():
        return "with the result written"
    return "after a checkpoint" if (directory / "checkpoints").exists() else "before any checkpoint"


def _end_survivors(family: list[psutil.Process]) -> int:
    count = 0
    for process in family:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                count += 1
                process.kill()
    return count


def _records(store: Path) -> list[Any]:
    """Return the result, the curves, MLflow's runs with their sizes, and Optuna's trials."""
    (directory,) = store.glob("results/*")
    result = json.loads(
        (directory / "result.json").read_text(),
        object_hook=lambda node: {k: v for k, v in node.items() if k not in _VARYING},
    )
    with closing(sqlite3.connect(store / "mlflow.db")) as database:
        points = "(SELECT count(*) FROM metrics WHERE metrics.run_uuid = runs.run_uuid)"
        runs = database.execute(f"SELECT name, status, {points} FROM runs ORDER BY name").fetchall()
    trials = [
        (entry["state"], entry["params"])
        for journal in directory.glob("optuna.log")
        for entry in map(json.loads, journal.read_text().splitlines())
        if "state" in entry
    ]
    return [result, (directory / "improvements.parquet").read_bytes(), runs, trials]
