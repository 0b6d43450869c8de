"""Real signals, sent to the real command."""

import json
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import dispatch_ray
from dispatch_ray.store.folders import JobFolder
from tests.support import COMMAND, at_progress, cli, once, repeatable

# Short saves, so that a short job is sure to have one.
HASTY = (
    "from dispatch_ray.islands import checkpoints; checkpoints._LEAST_INTERVAL_SECONDS = 0;"
    "from dispatch_ray.cli.main import main; main()"
)
SEARCH = {"algorithm": "adga,cjade", "islands": 3, "migrate-every": 70, "generations": 12_000}
LINE = ["solve", "sinha40", *(f"--{key}={value}" for key, value in SEARCH.items()), "--no-track"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    done = cli(*LINE, "--backend=local", "--json", "--store", tmp_path_factory.mktemp("store"))
    return repeatable(json.loads(done.stdout))


def start_and_await_a_checkpoint(*options):
    line = [COMMAND[0], "-c", HASTY, *LINE, *options]
    job = subprocess.Popen(line, stderr=subprocess.PIPE, text=True, process_group=0)
    while not (saved := list(Path().glob("mlflow_runs/results/*/checkpoints/open.zip"))):
        assert job.poll() is None, job.communicate()[1]
        time.sleep(0.01)
    return job, saved[0].parent.parent


@pytest.mark.parametrize(("number", "backend"), [(signal.SIGINT, "ray"), (signal.SIGTERM, "local")])
def test_a_signal_saves_explains_and_leaves_no_process(unbroken, number, backend):
    job, _ = start_and_await_a_checkpoint("--backend", backend)
    family = psutil.Process(job.pid).children(recursive=True)
    os.killpg(job.pid, number)  # as a terminal sends Ctrl-C
    message = job.communicate()[1]
    assert job.returncode == 130
    assert "Best so far: 12" in message
    assert "Traceback" not in message
    survivors = psutil.wait_procs(family, timeout=10)[1]
    assert [process for process in survivors if process.status() != "zombie"] == []
    printed = shlex.split(message.split("To go on: dispatch-ray ")[1])
    assert repeatable(json.loads(cli(*printed, "--backend=local", "--json").stdout)) == unbroken


def test_a_killed_job_resumes_from_wherever_its_folder_is_moved(unbroken):
    job, folder = start_and_await_a_checkpoint("--backend=local")
    job.kill()
    job.communicate()
    moved = folder.rename("moved")
    assert repeatable(dispatch_ray.resume(moved)) == unbroken
    assert not (moved / "checkpoints").exists()


def test_finished_runs_are_not_done_again_and_the_user_s_file_is_not_needed():
    table = Path("units.csv")
    table.write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,0\n10,100,0.02,1,0\n")
    study = {
        "cases": [{"name": table, "demand": 90}],
        "algorithms": ["de"],
        "runs": 300,
        "generations": 2,
    }
    options = {"backend": "local", "track": False}
    whole = dispatch_ray.run(study, **options)
    interrupt = once(lambda: signal.raise_signal(signal.SIGINT), 0.5)
    with at_progress(interrupt), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.run(study, **options)
    table.unlink()
    shares = []
    with at_progress(shares.append):
        assert repeatable(dispatch_ray.resume(stop.value.directory)) == repeatable(whole)
    assert 0.5 < shares[0] < 1


def test_a_job_in_use_a_damaged_one_and_a_newer_one_are_refused():
    folder = Path(dispatch_ray.prove("ravi3", track=False).directory)
    with JobFolder.open(folder).owned():
        assert "another command" in cli("resume", folder).stderr
    for text, message in (
        ('{"format_version": 99}', "newer"),
        ("{", "damaged"),
        ('{"format_version": 1}', "damaged"),
    ):
        (folder / "job.json").write_text(text)
        done = cli("resume", folder)
        assert (done.exit_code, message in done.stderr) == (2, True)
    assert "not a job's folder" in cli("resume", ".").stderr
