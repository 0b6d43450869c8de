import csv
import re
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import dispatch_ray
from dispatch_ray.analysis.baseline import Baseline
from dispatch_ray.store.tracking import Tracker
from dispatch_ray.studies.compare.comparison import CaseRuns, Comparison, Series
from dispatch_ray.studies.compare.run_lengths import profiles, run_lengths
from dispatch_ray.studies.compare.study_file import read_study
from dispatch_ray.studies.curve_files import RunGroup
from tests.support import ROOT, case, cli

HOSTILE = "=<script>$x_1$ & 50%"
STUDY = f"""
runs = 6
generations = 25
set = {{ sigma = 2 }}
cases = ["sinha40-zones", {{ name = "units.csv", demand = 150, label = '{HOSTILE}', runs = 4 }}]
algorithms = ["de", {{ name = "adga", set = {{ rule = "distance" }} }}, "singular-ga"]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "units.csv").write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,0\n10,100,0.02,1,0\n")
    (folder / "study.toml").write_text(STUDY)
    return dispatch_ray.run(folder / "study.toml", backend="local", store=folder / "store")


def test_a_row_holds_what_solve_finds_with_those_seeds(study):
    alone = dispatch_ray.solve("sinha40-zones", algorithm="de", generations=25, runs=6, track=False)
    costs, row = [run["objective"] for run in alone.runs], study.rows[0]
    assert (row["case"], row["algorithm"], row["feasible"]) == ("sinha40-zones", "de", 6)
    assert (row["best"], row["mean"], row["sd"]) == (
        min(costs),
        np.mean(costs),
        np.std(costs, ddof=1),
    )
    assert row["gap"] == pytest.approx(1 - 121412.5355 / row["mean"])
    assert (row["success_rate"], study.rows[5]["success_rate"]) == (0, 1)
    assert study.rows[5]["best"] == pytest.approx(1175 / 3)  # equal marginal costs, by hand


def test_rules_that_know_the_optimum_and_stand_in_data_are_labelled_everywhere(study):
    for name in ("report.html", "summary.csv", "summary.tex"):
        text = Path(study.directory, name).read_text()
        assert "told the optimum" in text
        assert "from memory" in text


def test_a_user_s_text_stays_text(study):
    folder = Path(study.directory)
    page = (folder / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert not re.search(r"""(src|href)="(?!data:)""", page)
    assert r"\$x\_1\$ \& 50\%" in (folder / "summary.tex").read_text()
    rows = list(csv.DictReader((folder / "summary.csv").read_text().splitlines()))
    assert rows[-1]["case"] == "'" + HOSTILE


def test_every_seed_s_curve_is_stored_and_each_cell_is_a_child_run(study):
    curves = pq.read_table(Path(study.directory, "curves.parquet"))
    assert curves.num_rows == 3 * (6 + 4) * 26
    tracker = Tracker(Path(study.directory).parent.parent)
    runs = tracker.client.search_runs([tracker.experiment_id])
    assert len(runs) == 1 + 6 + 3 * (6 + 4)
    child = next(run for run in runs if run.info.run_name == "sinha40-zones de")
    assert child.data.metrics["best_objective"] == pytest.approx(study.rows[0]["mean"])
    assert "report.html" in {a.path for a in tracker.client.list_artifacts(study.mlflow_run_id)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('cases=["ravi3"]\nalgorithms=["de"]\ngeneration=3', "Did you mean 'generations'"),
        ('cases=[{name="ravi3", demnad=1}]\nalgorithms=["de"]', "case 1: unknown key 'demnad'"),
        ('cases=["ravi4x"]\nalgorithms=["de"]', "case 1: unknown case"),
        ('cases=["ravi3"]\nalgorithms=["de", "psoo"]', "algorithm 2: unknown algorithm 'psoo'"),
        ('cases=["ravi3"]\nalgorithms=[{name="de", set={scal=1}}]', "Did you mean 'scale'"),
        ('cases=["ravi3"]\nalgorithms=["de"]\nset={sigma=1}', "unknown parameter 'sigma'"),
        ('cases=["ackley"]\nalgorithms=["dga"]', "dga cannot search ackley"),
        ('cases=["ravi3"]\nalgorithms=["de", "de"]', "two algorithms are called 'de'"),
        ('cases=["ravi3"]\nalgorithms=["de"]\nruns=true', "runs should not be true or false"),
        ('cases=["ravi3"]', "algorithms is missing"),
        ("cases=[3]\nalgorithms=[4]", "should be a name or a table"),
        ("cases=[", "not valid TOML"),
    ],
)
def test_a_wrong_study_is_refused_before_any_work(text, message):
    Path("s.toml").write_text(text)
    done = cli("run", "s.toml")
    assert done.exit_code == 2
    assert "s.toml" in done.stderr
    assert message in done.stderr
    assert not Path("mlflow_runs").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob("experiments/*/*.toml")), ids=lambda p: p.stem)
def test_the_shipped_studies_are_valid(path):
    assert read_study(path, {}).request["cells"]


def test_an_altered_case_does_not_pass_for_the_benchmark():
    cases = ["gaing6", {"name": "gaing6", "demand": "1200", "lossless": True}]
    names = [
        p.metadata.name for p in read_study({"cases": cases, "algorithms": ["de"]}, {}).problems
    ]
    assert names == ["gaing6", "gaing6 demand=1200 lossless"]
    assert "gaing6 lossless" in cli("prove", "gaing6", "--lossless", "--no-track").stdout


def test_only_the_check_makes_a_run_a_success_in_run_lengths_and_profiles():
    def ending_at(score):
        return np.array([[0, 0, 10, 9.0], [0, 1, 20, score], [0, 2, 30, score]])

    group = RunGroup(1.0, None, dict(enumerate(map(ending_at, (5.0, 1.0, 1.0)))))
    runs = [
        {"feasible": feasible, "objective": objective, "stopped_by": "generations"}
        for feasible, objective in ((True, 5.0), (False, 1.0), (True, 8.0))
    ]
    assert run_lengths(group, runs, 5.5) == [20, np.inf, np.inf]
    cases = [CaseRuns(case("sinha3"), Baseline(), [Series("a", runs, group)])]
    (profile,) = profiles(Comparison(cases, 0.5))
    assert profile.ratios["a"].tolist() == [1, np.inf, np.inf]
