"""Studies and sweeps that grow from earlier ones."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import dispatch_ray
from dispatch_ray.islands.run import Run
from dispatch_ray.store.tables import read_parquet
from dispatch_ray.studies.curve_files import IMPROVEMENTS
from tests.support import at_progress, cli, once, repeatable

LOCAL = {"backend": "local", "track": False}
STUDY = {"cases": ["sinha13", "ravi3"], "algorithms": ["de", "dga"], "runs": 3, "evaluations": 600}
SWEEP = {"algorithm": "de", "evaluations": 300, "runs": 6, **LOCAL}
METHOD = """
import dispatch_ray

class Walk(dispatch_ray.Method):
    def generation(self, island):
        island.evaluate(island.x + {step} * island.rng.normal(size=island.x.shape))

model = dispatch_ray.Model(lambda x: {scale} * float(x @ x), [(-1, 1)] * 2)
"""


@pytest.fixture
def computed(monkeypatch):
    """The keys of the runs that are really carried out."""
    keys, run_result = [], Run.run_result
    monkeypatch.setattr(
        Run, "run_result", lambda run, parts: keys.append(run.task.key) or run_result(run, parts)
    )
    return keys


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return dispatch_ray.run(STUDY, store=tmp_path_factory.mktemp("store"), **LOCAL)


def essence(result):
    return repeatable({key: value for key, value in result.items() if key != "reused_runs"})


def test_a_grown_study_computes_only_its_new_runs_and_equals_a_fresh_one(first, computed):
    grown = STUDY | {"algorithms": ["pso", "dga", "de"], "runs": 13}
    reusing = dispatch_ray.run(grown, reuse=first.directory, store=False, **LOCAL)
    assert (first["reused_runs"], reusing["reused_runs"], len(computed)) == (0, 12, 78 - 12)
    fresh = dispatch_ray.run(grown, store=False, **LOCAL)
    assert essence(reusing) == essence(fresh)
    files = (each._job.folder.file(IMPROVEMENTS) for each in (reusing, fresh))
    columns = ("cell", "seed", "generation", "best_objective")
    assert np.array_equal(*(read_parquet(file, columns) for file in files))


@pytest.mark.parametrize(
    "change, reused",
    [
        ({"seed": 2}, 4),
        ({"cases": [{"name": "sinha13", "label": "A"}, {"name": "ravi3", "demand": 301}]}, 6),
        ({"algorithms": [{"name": "de", "set": {"scale": 0.31}}, "dga"]}, 6),
        ({"evaluations": 601}, 0),
        ({"islands": 2}, 0),
    ],
)
def test_only_runs_with_the_same_data_settings_and_seed_are_reused(first, change, reused):
    result = dispatch_ray.run(STUDY | change, reuse=[first.directory], store=False, **LOCAL)
    assert result["reused_runs"] == reused


def test_moved_code_is_reused_and_edited_code_is_not():
    def study(folder, reuse=None, step=0.1, scale=1):
        Path(folder).mkdir()
        Path(folder, "own.py").write_text(METHOD.format(step=step, scale=scale))
        own = {
            "cases": ["ravi3", f"{folder}/own.py:model"],
            "algorithms": ["de", f"{folder}/own.py:Walk"],
        }
        return dispatch_ray.run(
            STUDY | own, runs=1, reuse=reuse, store=not reuse and "store", **LOCAL
        )

    first = study("first").directory
    assert study("moved", first)["reused_runs"] == 4
    assert study("method", first, step=0.2)["reused_runs"] <= 2
    assert study("model", first, scale=2)["reused_runs"] <= 2


def test_runs_of_another_release_or_a_damaged_file_are_done_again(first, monkeypatch, caplog):
    small, first = STUDY | {"runs": 1}, shutil.copytree(first.directory, "copy")
    with monkeypatch.context() as patch:
        patch.setattr("dispatch_ray.studies.reuse.source_digest", lambda: "other")
        assert dispatch_ray.run(small, reuse=first, store=False, **LOCAL)["reused_runs"] == 0
    assert "It ran with dispatch-ray" in caplog.text
    Path(first, "runs.zip").write_bytes(b"PK")
    assert dispatch_ray.run(small, reuse=first, store=False, **LOCAL)["reused_runs"] == 0
    assert "runs.zip is damaged" in caplog.text


def test_the_flag_takes_several_jobs_and_refuses_other_folders():
    Path("s.toml").write_text('cases = ["ravi3"]\nalgorithms = ["de"]\nevaluations = 200')
    parts = [dispatch_ray.run("s.toml", runs=2, seed=seed, **LOCAL).directory for seed in (0, 2)]
    line = ["run", "s.toml", "--runs", 5, "--backend", "local", "--no-track", "--json"]
    done = cli(*line, "--reuse", parts[0], "--reuse", parts[1])
    assert json.loads(done.stdout)["reused_runs"] == 4
    solved = dispatch_ray.solve("ravi3", generations=1, **LOCAL).directory
    for folder, cause in ("absent", "not a job's folder"), (solved, "only the runs of a study"):
        refused = cli(*line, "--reuse", folder)
        assert (refused.exit_code, cause in refused.stderr) == (2, True)


@pytest.mark.parametrize("batch", [4, 8])  # With 8, the first sweep ends in half a batch.
def test_a_sweep_extended_from_20_to_40_trials_equals_one_of_40(batch, computed):
    short = dispatch_ray.tune("sinha13", trials=20, batch=batch, **SWEEP)
    computed.clear()
    extended = dispatch_ray.resume(short.directory, trials=40)
    trials = {key.split("/")[1] for key in computed}
    assert "defaults" not in trials
    assert min(int(each) for each in trials - {"tuned"}) == 20
    assert essence(extended) == essence(
        dispatch_ray.tune("sinha13", trials=40, batch=batch, **SWEEP)
    )
    assert dispatch_ray.load(short.directory) == short


def test_an_interrupted_sweep_can_be_extended_but_not_shortened():
    interrupt = once(lambda: signal.raise_signal(signal.SIGINT), 0.3)
    with at_progress(interrupt), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.tune("ravi3", trials=8, **SWEEP)
    assert "cannot lower" in cli("resume", stop.value.directory, "--trials", 7).stderr
    assert dispatch_ray.resume(stop.value.directory, trials=9)["trials"] == 9
    solved = dispatch_ray.solve("ravi3", generations=1, **LOCAL).directory
    assert "this job is not one" in cli("resume", solved, "--trials", 7).stderr
