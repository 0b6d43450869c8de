"""Reports claim only what is proven or tested, and all commands measure from the same f*."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import dispatch_ray
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.analysis.plots import plot_convergence
from dispatch_ray.cli.render import show
from dispatch_ray.core.findings import Proof, Reference
from dispatch_ray.problems.dispatch import cases as dispatch_cases
from dispatch_ray.store.folders import JobFolder
from dispatch_ray.store.tracking import Tracker
from dispatch_ray.studies.baseline import baseline_from_json, choose_baseline
from tests.support import ROOT, at_progress, case, once, repeatable

LOCAL = {"backend": "local", "track": False}
G08 = -0.0958250


@pytest.fixture
def _few_fresh_runs(monkeypatch):
    """Each run takes time to log."""
    monkeypatch.setattr("dispatch_ray.studies.tune.sweep._LEAST_FRESH_RUNS", 2)


def logged(result):
    """Return the job's top run in MLflow, and its children."""
    tracker = Tracker(Path(result.directory).parent.parent)
    query = f"tags.mlflow.parentRunId = '{result.mlflow_run_id}'"
    children = tracker.client.search_runs([tracker.experiment_id], query)
    return tracker.client.get_run(result.mlflow_run_id).data, [run.data for run in children]


def printed(result, capsys):
    show(result)
    return capsys.readouterr().out


def page(result):
    return Path(result.directory, "report.html").read_text()


def relabel_dispatch_cases(monkeypatch, **changes):
    label = dispatch_cases._built_in_metadata
    monkeypatch.setattr(
        dispatch_cases, "_built_in_metadata", lambda *a: replace(label(*a), **changes)
    )


@pytest.mark.parametrize(
    ("name", "called"), [("ieee118", "the best known value"), ("sinha13", "the optimum")]
)
def test_a_plot_says_optimum_only_for_a_closed_gap(name, called):
    result = dispatch_ray.solve(name, algorithm="dga", generations=3, **LOCAL)
    rows = np.array([[0, 0, 10, 2 * result.objective], [0, 3, 40, result.objective]])
    figure = plot_convergence(case(name), rows, baseline_from_json(result.acr_baseline), 0)
    assert f"from {called}" in figure.axes[0].get_ylabel()


def test_the_rule_that_chooses_the_baseline():
    problem = case("g08")
    reference = Baseline(G08, "reference value: CEC 2006 suite (Liang et al. 2006)")
    assert choose_baseline(problem, None, []) == reference
    assert choose_baseline(problem, Proof(-1.0, None), [G08 - 1e-7, 0.0]) == reference
    assert choose_baseline(problem, None, [G08 - 0.01]).objective is None
    # A run may close the gap to a bound that came with no answer.
    assert choose_baseline(problem, Proof(G08, None), [0.0, G08]) == Baseline(G08, "proof")


@pytest.mark.parametrize(("name", "algorithm"), [("ieee118", "dga"), ("g08", "de")])
@pytest.mark.usefixtures("_few_fresh_runs")
def test_solve_run_and_tune_share_the_baseline_and_its_tag(name, algorithm, capsys):
    here = {"evaluations": 600, "backend": "local"}
    solved = dispatch_ray.solve(name, algorithm=algorithm, **here)
    study = {"cases": [name], "algorithms": [algorithm], "runs": 1, "evaluations": 600}
    compared = dispatch_ray.run(study, backend="local")
    tuned = dispatch_ray.tune(name, algorithm=algorithm, trials=2, runs=1, **here)
    runs = [logged(solved)[0], *logged(compared)[1], *logged(tuned)[1]]
    reference = case(name).metadata.reference
    assert [(run.tags["acr_baseline"], run.tags["acr_baseline_value"]) for run in runs] == 6 * [
        (f"reference value: {reference.source}", str(reference.objective))
    ]
    assert all(0 <= run.metrics["acr"] <= 1 for run in runs)
    assert runs[0].metrics["acr"] == runs[1].metrics["acr"]
    assert "The best known value is" in page(compared)
    assert "The optimum is" not in page(compared)
    assert "best known value, as no proof closed the gap" in printed(compared, capsys)


def test_a_sweep_keeps_its_baseline_when_it_is_resumed(monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    options = {"algorithm": "de", "objective": "acr", "trials": 8, "runs": 2, "evaluations": 500}
    whole = dispatch_ray.tune("g08", **options, **LOCAL)
    assert whole.acr_baselines[0]["optimum"] == G08
    assert all(0 < trial["value"] <= 1 for trial in whole.history)
    with at_progress(once(interrupt, 0.2)), pytest.raises(dispatch_ray.Interrupted) as stop:
        dispatch_ray.tune("g08", **options, **LOCAL)
    # As if a later release could prove this case.
    answer = np.array([1.22797135260752599, 4.24537336612274885])
    proof = Proof(case("g08").check(answer).objective, answer)
    monkeypatch.setattr(type(case("g08")), "prove", lambda *_: proof)
    assert repeatable(dispatch_ray.resume(stop.value.directory)) == repeatable(whole)


def test_a_sweep_that_beats_the_best_known_value_says_so_and_keeps_it(monkeypatch, caplog):
    relabel_dispatch_cases(monkeypatch, reference=Reference(18_500.0, "a poor one"))
    options = {"algorithm": "dga", "objective": "acr", "trials": 2, "runs": 1, "prove": False}
    tuned = dispatch_ray.tune("sinha13", evaluations=10_000, **options, **LOCAL)
    assert (tuned.acr_baselines[0]["optimum"], tuned.default_mean) == (18_500, 1)
    assert "beat the best known value" in caplog.text


def test_solve_gives_a_rate_or_the_reason_why_not():
    result = dispatch_ray.solve("sinha13", demand=2000, prove=False)
    run, _ = logged(result)
    assert ("acr" in run.metrics) != bool(result.acr_baseline["note"])
    flat = dispatch_ray.Model(lambda x: 1.0, [(0, 1)])
    result = dispatch_ray.solve(flat, algorithm="de", generations=20)
    assert "did not improve after generation 0" in result.acr_baseline["note"]
    assert logged(result)[0].tags["acr_note"] == result.acr_baseline["note"]


def test_runs_that_all_succeed_tie_in_a_study(capsys):
    study = {"cases": ["gaing15"], "algorithms": ["de", "pso"], "evaluations": 20_000}
    result = dispatch_ray.run(study, **LOCAL)
    (pair,) = result.tests["wilcoxon"]["gaing15"]
    assert [row["success_rate"] for row in result.rows] == [1, 1]
    assert (pair["better"], pair["p"], pair["effect_size"], pair["ties"]) == (None, 1, 0.5, 25)
    assert pair["mean_difference"] == pytest.approx(
        result.rows[0]["mean"] - result.rows[1]["mean"], abs=1e-9
    )
    assert "the final objectives tie" in printed(result, capsys)
    assert "effect size" in page(result)


def test_runs_that_all_succeed_tie_in_a_sweep(capsys):
    options = {"algorithm": "de", "trials": 2, "runs": 1, "evaluations": 2000}
    tuned = dispatch_ray.tune("quartic", **options, **LOCAL)
    assert tuned.default_mean != tuned.tuned_mean
    assert (tuned.improved, tuned.p_value, tuned.effect_size) == (False, 1, 0.5)
    assert "a tie" in printed(tuned, capsys)


def test_infeasible_runs_show_their_cost_and_violation_and_are_not_compared(capsys):
    result = dispatch_ray.run(
        ROOT / "experiments/borges2024/chapter7-one-pass.toml", runs=2, **LOCAL
    )
    runs = pq.read_table(Path(result.directory, "runs.parquet")).to_pylist()[:2]
    cost, violation = (np.mean([run[key] for run in runs]) for key in ("objective", "violation"))
    row = result.rows[0]
    assert (row["feasible"], row["mean"]) == (0, None)
    assert (row["infeasible_objective"], row["infeasible_violation"]) == (cost, violation)
    for text in (printed(result, capsys), page(result)):
        assert f"{cost:.4f}" in text
        assert f"{violation:.4g}" in text
        assert "no run is feasible" in text
        assert "Wilcoxon" not in text


def test_a_study_whose_searches_never_become_feasible_has_a_report():
    study = {"cases": ["g13"], "algorithms": ["de", "pso"], "runs": 2, "evaluations": 300}
    result = dispatch_ray.run(study, **LOCAL)
    assert result.status == "infeasible"
    assert "no run is feasible" in page(result)


def test_a_study_of_dual_methods_shows_each_one_s_bound(capsys):
    result = dispatch_ray.run(ROOT / "experiments/cordova2014/toy.toml", **LOCAL)
    bounds = [row["dual_bound"] for row in result.rows]
    assert bounds[0] < bounds[1] < result.rows[1]["best"]
    assert bounds[1:] == pytest.approx([bounds[1]] * 4)
    assert f"{bounds[0]:.4f}" in printed(result, capsys)


@pytest.mark.usefixtures("_few_fresh_runs")
def test_parts_that_are_not_modelled_are_named_by_every_command(monkeypatch, capsys):
    relabel_dispatch_cases(monkeypatch, ignored=("reserves", "storage"))
    here = {"algorithm": "de", "evaluations": 200, "runs": 2, "backend": "local"}
    study = {"cases": ["ravi3"], "algorithms": ["de"], "runs": 1, "evaluations": 200}
    compared = dispatch_ray.run(study, backend="local")
    tuned = dispatch_ray.tune("ravi3", trials=2, **here)
    for result in (dispatch_ray.solve("ravi3", **here), compared, tuned):
        assert result.ignored == ["reserves", "storage"]
        assert "for the case without reserves, storage" in printed(result, capsys)
        top, children = logged(result)
        assert {run.tags["ignored"] for run in (top, *children)} == {"reserves, storage"}
    for name in ("report.html", "summary.tex"):
        assert "without reserves, storage" in Path(compared.directory, name).read_text()
    (row,) = csv.DictReader(Path(compared.directory, "summary.csv").read_text().splitlines())
    assert row["ignored"] == "reserves, storage"


def test_an_answer_of_the_proof_is_logged_with_its_origin_and_provenance():
    result = dispatch_ray.solve("sinha13", algorithm="de", generations=2, runs=2, **LOCAL)
    provenance = {"versions": {"numpy": "2.2"}, "processor": "x86_64", "code": {"my model": "ab"}}
    proved = dispatch_ray.prove("sinha13", track=False)
    result |= {"solution": proved.solution, "found_by": "proof", "provenance": provenance}
    JobFolder.open(Path(result.directory)).finish(result, {})
    (result,) = dispatch_ray.log(result.directory)
    assert (
        logged(result)[0].tags.items()
        >= {
            "found_by": "proof",
            "provenance.versions.numpy": "2.2",
            "provenance.processor": "x86_64",
            "provenance.code.my_model": "ab",
        }.items()
    )


def test_runs_that_have_no_answer_at_their_time_limit_show_no_cost(monkeypatch):
    # As on a large case, where the first recovery of a schedule runs out of time.
    monkeypatch.setattr(type(case("uc-toy")), "recover", lambda *_: None)
    limits = {"time_limit": 1e-9, "runs": 2, "prove": False}
    solved = dispatch_ray.solve("uc-toy", **limits)
    assert [run["solution"] for run in solved.runs] == [None, None]
    assert ["objective" in run.metrics for run in logged(solved)[1]] == [False, False]
    study = {"cases": ["uc-toy"], "algorithms": ["proximal"]} | limits
    (row,) = dispatch_ray.run(study, backend="local").rows
    assert (row["feasible"], row["infeasible_objective"]) == (0, None)
