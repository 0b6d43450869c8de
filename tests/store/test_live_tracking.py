"""MLflow shows a job while it runs, and ends with the record that `log` makes from the files."""

import json
import sqlite3
import subprocess
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import dispatch_ray
from dispatch_ray.store.tracking import Tracker
from dispatch_ray.studies import run_views, tracking
from tests.support import COMMAND, at_progress, cli

STORE = Path("mlflow_runs")
LOCAL = {"backend": "local"}
ISLANDS = {"algorithm": "de,pso", "islands": 3, "migrate_every": 20, "population": 10, **LOCAL}
STUDY = {"cases": ["sinha13"], "algorithms": ["de", "pso"], "runs": 2, "generations": 60}
SWEEP = {"algorithm": "de", "trials": 3, "batch": 1, "runs": 2, "evaluations": 400, **LOCAL}


@pytest.fixture(autouse=True)
def _frequent_updates(monkeypatch):
    monkeypatch.setattr(tracking, "_FIRST_PAUSE_SECONDS", 0.02)
    monkeypatch.setattr(tracking, "_UPDATE_SECONDS", 0.02)
    monkeypatch.setattr("dispatch_ray.islands.scheduler._WATCHING_SECONDS", 0.0)
    monkeypatch.setattr("dispatch_ray.studies.live_runs._SHARE_FOR_CHECKS", 1.0)
    monkeypatch.setattr("dispatch_ray.studies.tune.sweep._LEAST_FRESH_RUNS", 2)


def record():
    """Return each run by its part. A curve is a list of (step, value, seconds since 1970)."""
    if not (STORE / "mlflow.db").exists():
        return {}
    runs = {}
    with closing(sqlite3.connect(STORE / "mlflow.db", timeout=60)) as database:
        database.execute("BEGIN")
        for run_id, status in database.execute("SELECT run_uuid, status FROM runs").fetchall():
            run = {"id": run_id, "status": status, "curves": defaultdict(list)}
            for table in ("params", "tags"):
                query = f"SELECT key, value FROM {table} WHERE run_uuid = ?"
                run[table] = dict(database.execute(query, [run_id]))
            query = "SELECT key, step, value, timestamp / 1e3 FROM metrics WHERE run_uuid = ?"
            for key, *point in database.execute(f"{query} ORDER BY step", [run_id]):
                run["curves"][key].append(tuple(point))
            assert runs.setdefault(run["tags"]["dispatch_ray.part"], run) is run
    return runs


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition(runs := record()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return runs


def has(part, metric):
    return lambda runs: part in runs and metric in runs[part]["curves"]


def interrupted(start, condition, after=0.0):
    """Hold a job at its first progress past `after` until MLflow meets the condition. Stop it."""
    seen = {}

    def hold(share):
        if share > after:
            seen.update(wait_for(condition))
            raise KeyboardInterrupt

    with at_progress(hold), pytest.raises(dispatch_ray.Interrupted) as stop:
        start()
    return stop.value.directory, seen


def values(runs):
    """Return a record without its ids and times."""
    return {
        part: (
            run["status"],
            run["params"],
            {key: text for key, text in run["tags"].items() if key != "mlflow.parentRunId"},
            {key: [point[:2] for point in points] for key, points in run["curves"].items()},
        )
        for part, run in runs.items()
    }


def assert_log_rebuilds_the_record():
    before = record()
    (STORE / "mlflow.db").unlink()
    dispatch_ray.log(STORE)
    assert values(record()) == values(before)
    assert {run["status"] for run in before.values()} == {"FINISHED"}


def last(run, metric):
    return run["curves"][metric][-1][1]


def test_islands_are_seen_live_and_a_resumed_search_continues_its_run():
    started, shares = time.time(), []

    def hold(share):
        shares.append(share)
        if len(shares) == 6:  # The watcher has seen five epochs.
            wait_for(has("0", "island_2.diversity"))
            raise KeyboardInterrupt

    with at_progress(hold), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.solve("sinha13", generations=300, **ISLANDS)
    (killed,) = record().values()
    assert (killed["status"], killed["tags"]["status"]) == ("KILLED", "interrupted")
    assert {"best_objective", "acr"} <= killed["curves"].keys()
    assert "objective" not in killed["curves"]

    result = dispatch_ray.resume(stop.value.directory)
    (run,) = record().values()
    assert run["id"] == killed["id"] == result.mlflow_run_id
    assert all(run["curves"][key][: len(own)] == own for key, own in killed["curves"].items())
    steps, _, times = zip(*run["curves"]["best_objective"], strict=True)
    assert (steps[0], steps[-1]) == (0, 300)
    assert started < times[0] < times[-1] < time.time()
    assert "timestamps" not in run["tags"]

    assert [run["tags"][f"island_{i}.algorithm"] for i in range(3)] == ["de", "pso", "de"]
    winner = result.runs[0]["winning_island"]
    assert run["tags"]["winning_island"] == str(winner)
    assert last(run, f"island_{winner}.best_objective") == pytest.approx(result.objective)
    samples = pd.read_parquet(f"{result.directory}/islands.parquet").groupby("island").last()
    assert last(run, "island_1.accepted_migrants") == samples.accepted_migrants[1] > 0
    curves = result.to_pandas("curves")
    assert curves.evaluations.iloc[-1] == result.evaluations
    assert curves.seconds.is_monotonic_increasing
    assert 0 < curves.seconds.iloc[-1] <= result.runs[0]["seconds"]
    assert_log_rebuilds_the_record()


@pytest.mark.parametrize("prove", [True, False])
def test_a_study_s_rows_arrive_live_and_each_has_its_runs(prove):
    directory, seen = interrupted(
        lambda: dispatch_ray.run(STUDY, prove=prove, **LOCAL), has("0.0", "objective"), after=0.49
    )
    assert (seen["0"]["status"], seen["0"]["tags"]["status"]) == ("RUNNING", "running")
    # Without a proof, f* may change until the study ends.
    assert ("acr" in seen["0.0"]["curves"]) == prove
    result = dispatch_ray.resume(directory)
    runs, table = record(), result.to_pandas("runs")
    assert sorted(runs) == ["0", "0.0", "0.0.0", "0.0.1", "0.1", "0.1.0", "0.1.1"]
    assert last(runs["0"], "objective") == table.objective.min()
    assert last(runs["0.1"], "objective") == result.rows[1]["best"]
    single = runs["0.1.1"]
    assert last(single, "objective") == table.objective.iloc[-1]
    assert single["params"].items() >= {"case_name": "sinha13", "seed": "1"}.items()
    assert single["tags"]["mlflow.runName"] == "sinha13 pso seed 1"
    assert single["tags"]["mlflow.user"]
    assert len(single["curves"]["best_objective"]) > 50
    assert single["curves"]["acr"]
    assert_log_rebuilds_the_record()


def test_a_sweep_s_trials_arrive_live_and_its_fresh_runs_are_kept():
    directory, seen = interrupted(
        lambda: dispatch_ray.tune("sinha13", **SWEEP), has("0.0.1", "objective")
    )
    assert seen["0"]["status"] == "RUNNING"
    result = dispatch_ray.resume(directory)
    runs = record()
    assert len(runs) == 1 + (3 + 2) * (1 + 2)
    assert runs["0.4"]["tags"]["mlflow.runName"] == "tuned on fresh seeds"
    fresh = [runs["0.4.0"], runs["0.4.1"]]
    assert [run["params"]["seed"] for run in fresh] == ["2", "3"]
    assert np.mean([last(run, "objective") for run in fresh]) == pytest.approx(result.tuned_mean)
    assert fresh[0]["params"]["scale"] == str(result.best_params["scale"])
    ends = pd.read_parquet(f"{directory}/curves.parquet").groupby(["setting", "seed"]).last()
    assert ends.best_objective["defaults"].mean() == pytest.approx(result.default_mean)
    assert set(ends.evaluations) == {400}
    assert_log_rebuilds_the_record()


@pytest.mark.filterwarnings("ignore:Some regimes")
def test_an_extended_sweep_prints_one_result_and_logs_its_reused_runs():
    first = dispatch_ray.tune("sinha13", **SWEEP | {"algorithm": "de,pso"})
    done = cli("resume", first.directory, "--trials", 4)
    assert done.stdout.count("trials  ") == done.stdout.count("browse") == 1
    with closing(sqlite3.connect(STORE / "mlflow.db")) as database:
        query = "SELECT status, count(*) FROM runs GROUP BY status"
        assert database.execute(query).fetchall() == [("FINISHED", (1 + 5 * 3) + (1 + 6 * 3))]


def test_a_large_job_logs_means_and_says_so(monkeypatch):
    monkeypatch.setattr(run_views, "MAX_RUNS", 2)
    result = dispatch_ray.solve("sinha13", algorithm="de", generations=5, runs=3, **LOCAL)
    (run,) = record().values()
    assert "more than 2 runs" in run["tags"]["size_note"]
    mean = np.mean([row["objective"] for row in result.runs])
    assert last(run, "best_objective") == pytest.approx(mean)


def test_a_job_with_no_timing_says_that_its_timestamps_are_not_real():
    result = dispatch_ray.solve("sinha13", algorithm="de", generations=5, track=False)
    Path(result.directory, "timing.parquet").unlink()  # as in a job of an earlier release
    dispatch_ray.log(STORE)
    (run,) = record().values()
    assert run["tags"]["timestamps"].startswith("Not real")
    assert len({point[2] for point in run["curves"]["best_objective"]}) == 1


def test_a_refused_job_leaves_no_run_and_a_failed_one_is_marked(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(dispatch_ray.InputError, match="no method"):
        patch.setattr(tracking, "_FIRST_PAUSE_SECONDS", 60.0)  # however busy the machine is
        dispatch_ray.prove(dispatch_ray.Model(sum, [(0, 1)]))
    assert record() == {}

    def fail(share):
        wait_for(bool)
        raise dispatch_ray.RunError("a worker failed")

    with at_progress(fail), pytest.raises(dispatch_ray.RunError):
        dispatch_ray.solve("sinha13", generations=300, **ISLANDS)
    (run,) = record().values()
    assert (run["status"], run["tags"]["status"]) == ("FAILED", "failed")


def test_a_killed_command_is_marked_and_leaves_no_process():
    line = [*COMMAND, "solve", "sinha13", "--algorithm", "de", "--time-limit", "300"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as command:
        try:
            wait_for(has("0", "best_objective"))
            (writer,) = psutil.Process(command.pid).children()
        finally:
            command.kill()
    wait_for(lambda runs: runs["0"]["status"] == "KILLED")
    wait_for(lambda _: not writer.is_running() or writer.status() == psutil.STATUS_ZOMBIE)


def test_a_locked_database_hides_no_result_and_log_completes_the_record(monkeypatch):
    monkeypatch.setattr(tracking, "SILENCE_SECONDS", 0.5)
    Tracker(STORE)
    with closing(sqlite3.connect(STORE / "mlflow.db")) as database:
        database.execute("BEGIN EXCLUSIVE")
        done = cli("solve", "sinha13", "--algorithm", "de", "--generations", 5)
    assert done.exit_code == 0
    assert done.output.index("cost") < done.output.index("MLflow did not answer")
    assert "browse" not in done.stdout
    monkeypatch.setattr(tracking, "SILENCE_SECONDS", 20.0)
    (job,) = json.loads(cli("log", "--json").stdout)["jobs"]
    assert (record()["0"]["id"], record()["0"]["status"]) == (job["mlflow_run_id"], "FINISHED")


def test_set_experiment_is_honoured_and_the_job_remembers_it(monkeypatch):
    import mlflow

    Tracker(Path())  # This makes the database that MLflow itself uses, in the current folder.
    monkeypatch.setattr("mlflow.tracking.fluent._active_experiment_id", None)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "")
    mlflow.set_experiment("chapter 4")
    result = dispatch_ray.prove("ravi3")
    monkeypatch.delenv("MLFLOW_EXPERIMENT_ID")
    client = Tracker(STORE).client
    experiment = client.get_run(result.mlflow_run_id).info.experiment_id
    assert client.get_experiment(experiment).name == "chapter 4"
    assert dispatch_ray.log(STORE) == [result]

    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "77")
    assert "there is no experiment with that id" in cli("log").stderr
