"""Several jobs, and the answers of outside algorithms, in one comparison."""

import json
import math
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray import InputError
from dispatch_ray.studies.compare.tables import objective_table
from dispatch_ray.studies.report.jobs import open_jobs
from dispatch_ray.studies.report.merging import merge
from dispatch_ray.studies.report.options import OutsideOptions
from dispatch_ray.studies.report.outside import add_outside_runs
from dispatch_ray.studies.report.summary import summarise
from tests.support import repeatable

# With no valve points, the cost is 0.01·P1² + 2·P1 + 0.02·P2² + P2.
UNITS = {"pmin": [10, 10], "pmax": [100, 100], "c2": [0.01, 0.02], "c1": [2, 1], "c0": [0, 0]}


def solved(case="sinha13", **options):
    options = {"algorithm": "de", "generations": 2, "track": False} | options
    return dispatch_ray.solve(case, **options).directory


def compared(*directories, **options):
    """Return what `report` would, without drawing."""
    notes = []
    jobs = open_jobs(list(map(Path, directories)), notes.append)
    comparison, repeated = merge(jobs, notes.append)
    outside = add_outside_runs(comparison, OutsideOptions.parse(options), notes.append)
    values = {"notes": " ".join(notes), "repeated": repeated, "outside": outside, "tolerance": 0}
    return dispatch_ray.Result(summarise(comparison, jobs) | values)


def test_overlapping_jobs_give_the_rows_and_tests_of_one_study():
    parts = [solved(runs=4, seed=2), solved(runs=4), solved(algorithm="pso", runs=6)]
    merged = compared(*parts, parts[0])
    study = {"cases": ["sinha13"], "algorithms": ["de", "pso"], "generations": 2, "runs": 6}
    whole = dispatch_ray.run(study, backend="local", store=False)
    assert merged.repeated == 2
    for row, expected in zip(repeatable(merged.rows), repeatable(whole.rows), strict=True):
        assert expected.items() >= {k: v for k, v in row.items() if v == v}.items()
    assert merged.tests == whole.tests


def test_one_name_for_different_data_or_settings_is_kept_apart():
    Path("units.csv").write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,0\n10,100,0.02,1,0\n")
    first = [solved("units.csv", demand=150), solved("units.csv", demand=150, generations=3)]
    Path("units.csv").write_text("pmin,pmax,c2,c1,c0\n10,100,0.01,2,1000\n10,100,0.02,1,0\n")
    merged = compared(*first, solved("units.csv", demand=150))
    names = [(row["case"][-2:], row["algorithm"]) for row in merged.rows]
    assert names == [("#1", "de generations=2"), ("#1", "de generations=3"), ("#2", "de")]
    assert [case["optimum"] for case in merged.cases] == pytest.approx([1175 / 3, 4175 / 3])
    assert "cases with different data" in merged.notes


def test_a_proof_gives_the_optimum_to_a_job_that_had_none():
    job = solved(UNITS, demand=150, prove=False)
    assert compared(job).cases[0]["optimum"] is None
    proof = dispatch_ray.prove(UNITS, demand=150, track=False).directory
    assert compared(job, proof).cases[0]["optimum"] == pytest.approx(1175 / 3)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return solved(UNITS, demand=150, runs=3, store=tmp_path_factory.mktemp("store"))


RUNS = [(1, 400, [100, 50]), (2, 380, [80, 70]), (3, 300, [50, 50])]
FILES = {
    "wide.csv": "run;cost;P2 (MW);P1 (MW);note\n1;400;50,0;100;a\n2;380;70;80;b\n3;300;50;50;c\n",
    "long.csv": "seed,cost,unit,p\n3,300,1,50\n3,300,2,50\n1,400,2,50\n1,400,1,100\n"
    "2,380,1,80\n2,380,2,70\n",
    "x.csv": "run,objective,x2,x1\n1,400,50,100\n2,380,70,80\n3,300,50,50\n",
    "columns.csv": "run,1,2,3\ncost,400,380,300\nP1,100,80,50\nP2,50,70,50\n",
    "runs.json": json.dumps([{"run": r, "objective": c, "solution": x} for r, c, x in RUNS]),
}


@pytest.mark.parametrize("name", FILES)
def test_the_check_gives_every_outside_objective(job, name):
    Path(name).write_text(FILES[name])
    result = compared(job, outside=name)
    row = result.rows[1]
    assert row["algorithm"] == f"{Path(name).stem} (outside)"
    assert (row["runs"], row["feasible"], row["best"], row["worst"]) == (3, 2, 392, 400)
    assert (row["infeasible_objective"], row["infeasible_violation"]) == (225, 50)
    assert [run["misstated_by"] for run in result.outside] == [None, -12, 75]
    assert "1 of 3 answers are infeasible" in result.notes
    assert math.isnan(row["seconds"])


def test_an_algorithm_with_infeasible_runs_has_no_bold_mean(job):
    Path("a.csv").write_text("run,p1,p2\n1,83.3333333333,66.6666666667\n2,10,10\n")
    result = compared(job, outside="a.csv")
    table = objective_table(json.loads(json.dumps(result), parse_constant=lambda _: None))
    ours, theirs = (dict(zip(table.headers, row, strict=True)) for row in table.rows)
    assert (theirs["best"].is_bold, theirs["mean"].is_bold, ours["mean"].is_bold) == (1, 0, 1)


def test_a_schedule_with_a_run_column_is_read_as_check_reads_it():
    result = dispatch_ray.solve("ded5", generations=1, prove=False, track=False)
    result.to_pandas().assign(run=1)[["run", "hour", *"12345"]].to_csv("a.csv", index=False)
    (run,) = compared(result.directory, outside="a.csv").outside
    assert (run["feasible"], run["objective"]) == (True, pytest.approx(result.objective))


def test_rounded_answers_need_a_wider_tolerance(job):
    Path("a.csv").write_text("run,p1,p2\n1,83.33,66.665\n")
    assert "allow --tolerance 0.01" in compared(job, outside="a.csv").notes
    wider = compared(job, outside="a.csv", tolerance=0.01)
    assert wider.rows[1]["feasible"] == 1
    assert "only by using the tolerance" in wider.notes
    assert wider.cases[0]["optimum"] == pytest.approx(1175 / 3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "case,run,p1,p2\nother,1,1,2\n", "a.csv, line 2: unknown case 'other'"),
        ("a.csv", "run,cost\n1,400\n", "a.csv, line 2: this run has no answer"),
        ("a.csv", "run,p1\n1,150\n", "a.csv, line 2: in the answer of run 1"),
        ("a.csv", "run,time (ms),p1,p2\n1,5,75,75\n", "in seconds"),
        ("a.csv", "run,p1,p2\n1,1e200,1\n", "a value past"),
        ("a.json", '[{"run": 1, "solution": [1, 2]}, {"run": 1, "solution": [2, 1]}]', "another"),
        ("a.json", '[{"solution": [1, 2], "seconds": "long"}]', "entry 1: seconds should be"),
        ("a.json", '[{"solution": "units.csv"}]', "entry 1: needs a `solution`"),
        ("a.json", "[]", "should hold a list of runs"),
    ],
)
def test_a_wrong_outside_file_is_refused(job, name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        compared(job, outside=name)
