"""Sweeps over algorithms and island settings, and the settings file that a sweep writes."""

import shutil
import signal
import tomllib
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.studies.compare.study_file import read_study
from tests.studies.test_reuse import METHOD
from tests.support import ROOT, at_progress, cli, once, repeatable

LOCAL = {"backend": "local", "track": False}
QUICK = {"trials": 4, "runs": 2, **LOCAL}


def best_toml(result):
    return tomllib.loads(Path(result.directory, "best.toml").read_text())


def test_a_sweep_chooses_the_algorithm_and_resumes_with_the_same_choice():
    options = QUICK | {"algorithm": "harmony,singular-ga,pso", "trials": 16, "evaluations": 3000}
    options |= {"set": {"pso.inertia": 0.5}, "space": {"population": [20, 30]}}
    result = dispatch_ray.tune("sinha40", **options)
    assert (result["algorithm"], result["default_algorithm"]) == ("singular-ga", "harmony")
    assert result["improved"]
    for trial in result["history"]:
        params = dict(trial["params"])
        name = params.pop("algorithm")
        assert {key.split(".")[0] for key in params} == {name}
        assert params[f"{name}.population"] in (20, 30)
        assert "pso.inertia" not in params
        assert trial["evaluations"] == 3000 * trial["runs"]
    assert best_toml(result)["set"]["population"] == result["best_params"]["singular-ga.population"]

    interrupt = once(lambda: signal.raise_signal(signal.SIGINT), 0.6)
    with at_progress(interrupt), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.tune("sinha40", **options)
    assert repeatable(dispatch_ray.resume(stop.value.directory)) == repeatable(result)


def test_a_sweep_of_island_settings_needs_no_file():
    options = {"algorithm": "de", "evaluations": 4000, "topology": "torus", "tune_islands": True}
    result = dispatch_ray.tune("sinha13", **options, **QUICK)
    tuned = {"islands", "migrate_every", "migrants", "emigrate", "replace"}
    assert set(result["best_params"]) == tuned | {"population", "scale", "crossover_rate"}
    settings = best_toml(result)
    assert settings["topology"] == "torus"
    assert all(settings[name] == result["best_params"][name] for name in tuned)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--tune-islands --islands 1", "needs --islands of 2 or more"),
        ("--tune-islands --generations 9", "more islands would get a larger budget"),
        ("--algorithm de,pso --set sgima=1", "sgima"),
        ("--algorithm de,nsga2", "for one objective"),
    ],
)
def test_impossible_sweeps_are_refused(flags, cause):
    refused = cli("tune", "eed10", *flags.split())
    assert (refused.exit_code, cause in refused.stderr) == (2, True), refused.stderr


def test_equal_generations_keep_the_population_and_the_dashboard_is_named():
    line = "tune ravi3 --algorithm de --generations 5 --trials 3 --backend local --no-track"
    done = cli(*line.split())
    (folder,) = Path("mlflow_runs/results").absolute().iterdir()
    assert f"optuna-dashboard {folder / 'optuna.log'}" in done.stderr
    result = dispatch_ray.load(folder)
    assert {trial["evaluations"] / trial["runs"] for trial in result["history"]} == {6 * 50}
    assert best_toml(result)["generations"] == 5


def test_the_winner_s_budget_is_used_only_where_there_is_no_other():
    result = dispatch_ray.tune("ravi3", algorithm="de", evaluations=700, **QUICK)
    file = str(Path(result.directory, "best.toml"))
    assert dispatch_ray.solve("ravi3", settings=file, store=False).evaluations == 700
    longer = dispatch_ray.solve("ravi3", settings=file, generations=900, store=False)
    assert longer.runs[0]["generations"] == 900
    entries = ["de", {"settings": file}, {"settings": file, "islands": 2}]
    cells = read_study({"cases": ["ravi3"], "algorithms": entries}, {}).request["cells"]
    assert [cell["label"] for cell in cells] == ["de", "de (tuned)", "de (tuned) islands=2"]
    assert len({cell["search"]["evaluations"] for cell in cells}) == 1


def test_the_winner_works_after_its_project_has_moved(tmp_path, monkeypatch):
    Path("project/code").mkdir(parents=True)
    Path("project/code/walk.py").write_text(METHOD.format(step=0.1, scale=1))
    monkeypatch.chdir("project")
    options = {"algorithm": "code/walk.py:Walk", "space": {"population": [5, 9]}}
    result = dispatch_ray.tune("ravi3", evaluations=50, **options, **QUICK)
    assert best_toml(result)["algorithm"] == "code/walk.py:Walk"
    monkeypatch.chdir(tmp_path)
    shutil.move("project", "elsewhere")
    (file,) = Path("elsewhere").rglob("best.toml")
    assert dispatch_ray.solve("ravi3", settings=file, store=False).evaluations == 50


def test_the_shipped_network_sweep_has_the_thesis_s_budget():
    settings = ROOT / "experiments/borges2024/sweeps/ieee118.toml"
    interrupt = once(lambda: signal.raise_signal(signal.SIGINT), -1)
    with at_progress(interrupt), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.tune("ieee118", settings=settings, prove=False, **LOCAL)
    request = JobFolder.open(Path(stop.value.directory)).job
    assert set(request["space"]) == {"mutation_rate", "sigma", "crossover_rate", "pivots"}
    (defaults,) = request["defaults"]
    assert (defaults["set"]["population"], defaults["generations"]) == (84, 100)
