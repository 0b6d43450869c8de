import csv
import shutil
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import dispatch_ray
from dispatch_ray.store.tracking import Tracker
from tests.support import at_progress, cli, once, repeatable

SWEEP = {"algorithm": "dga", "trials": 14, "runs": 8, "evaluations": 4000}
LOCAL = {"backend": "local", "track": False}


def stored_trials(directory):
    storage = JournalStorage(JournalFileBackend(str(Path(directory, "optuna.log"))))
    return optuna.load_study(study_name=None, storage=storage).trials


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dispatch_ray.studies.run_views.MAX_RUNS", 0)  # each run takes time to log
        return dispatch_ray.tune(
            "sinha40", **SWEEP, backend="local", store=tmp_path_factory.mktemp("s")
        )


def test_optuna_opens_the_study_and_mlflow_has_a_child_a_trial(sweep):
    trials = stored_trials(sweep.directory)
    assert {trial.state.name for trial in trials} == {"COMPLETE", "PRUNED"}
    assert len(trials) == sweep.trials == 14
    assert trials[sweep.best_trial].params == sweep.best_params
    assert all(row["evaluations"] == 4000 * row["runs"] for row in sweep.history)
    assert all((row["runs"] < 8) == (row["state"] == "pruned") for row in sweep.history)
    tracker = Tracker(Path(sweep.directory).parent.parent)
    assert len(tracker.client.search_runs([tracker.experiment_id])) == 1 + 14 + 2
    artifacts = {each.path for each in tracker.client.list_artifacts(sweep.mlflow_run_id)}
    assert artifacts >= {"history.png", "importances.png", "best.toml"}


def test_a_pruned_trial_s_stored_value_is_its_mean(sweep):
    trials = stored_trials(sweep.directory)
    table = csv.DictReader(Path(sweep.directory, "trials.csv").read_text().splitlines())
    assert [trial.value for trial in trials] == [float(row["value"]) for row in table]
    pruned = next(trial for trial in trials if trial.state.name == "PRUNED")
    assert pruned.value == pytest.approx(np.mean(list(pruned.intermediate_values.values())))


def test_resuming_corrects_the_pruned_values_of_an_earlier_release(sweep):
    folder = Path(shutil.copytree(sweep.directory, "job"))
    for name in ("result.json", "optuna.log"):
        (folder / name).unlink()
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.log")))
    earlier = optuna.create_study(storage=storage, study_name="tune")
    for trial in stored_trials(sweep.directory):
        if trial.state.name == "PRUNED":
            trial.value = trial.intermediate_values[trial.last_step]
        earlier.add_trial(trial)
    dispatch_ray.resume(folder, track=False)
    assert [t.value for t in stored_trials(folder)] == [t["value"] for t in sweep.history]


def test_the_winner_s_file_gives_the_reported_mean_on_the_fresh_seeds(sweep):
    settings = f"{sweep.directory}/best.toml"
    fresh = {"seed": 8, "runs": sweep.fresh_runs, "evaluations": 4000}
    solved = dispatch_ray.solve("sinha40", settings=settings, **fresh, **LOCAL)
    assert sum(run["objective"] for run in solved.runs) / 30 == pytest.approx(sweep.tuned_mean)
    study = {"cases": ["sinha40"], "algorithms": ["dga", {"settings": settings, "label": "tuned"}]}
    means = [row["mean"] for row in dispatch_ray.run(study | fresh, **LOCAL).rows]
    assert means == pytest.approx([sweep.default_mean, sweep.tuned_mean])


def test_two_workers_pick_the_same_trials(sweep, workers):
    assert repeatable(dispatch_ray.tune("sinha40", **SWEEP, track=False)) == repeatable(sweep)


@pytest.mark.parametrize("kept_share", [1.0, 0.8])
def test_a_resumed_sweep_ends_as_the_unbroken_one_even_with_a_torn_journal(sweep, kept_share):
    def interrupt():
        raise KeyboardInterrupt

    with at_progress(once(interrupt, 0.5)), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.tune("sinha40", **SWEEP, **LOCAL)
    journal = Path(stop.value.directory, "optuna.log")
    journal.write_bytes(journal.read_bytes()[: int(journal.stat().st_size * kept_share)])
    assert repeatable(dispatch_ray.resume(stop.value.directory)) == repeatable(sweep)
    assert [t.params for t in stored_trials(journal.parent)] == [t["params"] for t in sweep.history]


@pytest.mark.parametrize("objective", ["mean", "evaluations", "acr"])
def test_several_cases_and_island_settings_under_each_objective(objective):
    space = {"islands": {"low": 1, "high": 3}, "topology": ["ring", "full"], "focus": 2.0}
    result = dispatch_ray.tune(
        *("sinha13", "sinha40"),
        **{"trials": 5, "runs": 2, "evaluations": 1500, "set": {"patience": 9}} | LOCAL,
        objective=objective,
        space=space,
    )
    assert set(result.best_params) == {"population", "redraw", "focus", "islands", "topology"}
    assert result.best_params["focus"] == 2
    values = [trial["value"] for trial in result.history if trial["state"] == "complete"]
    assert result.history[result.best_trial]["value"] == (max if objective == "acr" else min)(
        values
    )
    low, high = {"mean": (-0.05, 0.05), "evaluations": (20, 3000), "acr": (0, 1)}[objective]
    assert all(low <= value <= high for value in values)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("sigmaa = [1]", "Did you mean 'sigma'"),
        ("sigma = {low = 2, high = 1}", "low should be under high"),
        ("pivots = {low = 0.5, high = 4}", "whole numbers"),
        (
            "mutation_rate = {low = 0.1, high = 7}",
            "mutation_rate should be less than or equal to 1",
        ),
        ("islands = [2]\nmigrants = [50]", "need a larger population"),
        ("population = [8, '20']", "mix numbers and text"),
        ("topology = ['ring', 'full']", "no effect on one island"),
        ("sigma = []", "should be a value"),
    ],
)
def test_a_wrong_space_is_refused_before_any_work(space, message):
    Path("space.toml").write_text(space)
    done = cli("tune", "ravi3", "--algorithm", "dga", "--space", "space.toml")
    assert done.exit_code == 2
    assert "space.toml" in done.stderr
    assert message in done.stderr


def test_a_case_with_an_optimum_of_zero_does_not_swamp_the_others():
    options = {"algorithm": "de", "trials": 4, "runs": 2, "evaluations": 5000} | LOCAL
    result = dispatch_ray.tune("quartic", "sinha13", set={"scale": np.float64(0.5)}, **options)
    assert all(abs(trial["value"]) < 0.1 for trial in result.history)


def test_a_later_plain_parameter_overrides_an_earlier_prefixed_one():
    Path("s.toml").write_text('algorithm = "de"\nset = { "de.population" = 30 }')
    result = dispatch_ray.solve("ravi3", settings="s.toml", population=10, generations=1, **LOCAL)
    assert result.evaluations == 20


def test_a_winner_that_differs_by_rounding_alone_is_no_improvement():
    units = {"pmin": [10, 10, 5], "pmax": [100, 100, 90], "c2": [0.011, 0.023, 0.017]}
    options = {"algorithm": "de", "trials": 3, "runs": 1, "evaluations": 20_000, "track": False}
    tuned = dispatch_ray.tune(units | {"c1": [2, 1, 1.3]}, demand=150, backend="local", **options)
    assert tuned.tuned_mean == pytest.approx(tuned.default_mean, rel=1e-11)
    assert not tuned.improved
