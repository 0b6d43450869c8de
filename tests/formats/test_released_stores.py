"""What an earlier release stored must open whole. `make_store.py` wrote the archives."""

import json
import shutil
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands.checkpoints import Checkpoints
from dispatch_ray.store.tracking import Tracker


@pytest.fixture(params=sorted(Path(__file__).parent.glob("version-*.tar.xz")), ids=lambda p: p.name)
def jobs(request):
    shutil.unpack_archive(request.param, "store", filter="data")
    return sorted(Path("store/results").iterdir())


def test_finished_results_and_their_mlflow_runs_open(jobs):
    finished = [job for job in jobs if (job / "result.json").exists()]
    assert len(finished) >= 2
    for job in finished:
        stored = json.loads((job / "result.json").read_text())
        (result,) = dispatch_ray.log(job)
        assert result.mlflow_run_id == (stored.pop("mlflow_run_id") or result.mlflow_run_id)
        assert result.items() >= (stored | {"directory": str(job.resolve())}).items()
        artifacts = Tracker(Path("store")).client.list_artifacts(result.mlflow_run_id)
        assert "improvements.parquet" in {artifact.path for artifact in artifacts}


def test_every_checkpoint_is_read_and_its_job_is_finished(jobs, caplog):
    unfinished = [job for job in jobs if not (job / "result.json").exists()]
    assert len(unfinished) >= 20
    for job in unfinished:
        saved = Checkpoints(job / "checkpoints", Observer())
        assert saved.open or saved.finished, job.name
        result = dispatch_ray.resume(job)
        for run in saved.open.values():
            assert result.evaluations >= run.islands[0]["tally"]["evaluations"][0]
            assert (
                result.runs[0]["generations"] == 3 or result.runs[0]["stopped_by"] != "generations"
            )
        if result.verb == "tune":
            assert [trial["trial"] for trial in result.history] == list(range(8))
    assert "damaged" not in caplog.text
