"""Spoilt and oversized studies, settings, search spaces, results and stored jobs."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import dispatch_ray
from dispatch_ray import InputError
from dispatch_ray.studies.compare.study_file import read_study
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.tune.space import build_space
from tests.malformed import assert_read_or_refused, refusal_under_caps
from tests.support import at_progress, case, once, repeatable

HERE = {"backend": "local", "track": False}
STUDY = """
name = "a study"
runs = 2
seed = 3
evaluations = 200
success = 0.5
set = { population = 8 }
cases = ["ravi3", { name = "ravi6", demand = 200.5, label = "six", runs = 3 }]
algorithms = [
  "de",
  { name = "dga", set = { sigma = 0.5 }, islands = 2, topology = "ring", migrate_every = 3 },
  { settings = "best.toml", label = "tuned" },
]
"""
SETTINGS = """
format_version = 1
algorithm = "dga"
islands = 2
migrants = 1
[set]
population = 12
sigma = 0.5
"""
SPACE = """
sigma = { low = 0.1, high = 2, log = true }
population = { low = 10, high = 40 }
islands = [2, 4]
topology = ["ring", "full"]
"""


def interrupted(verb, *arguments, **options):
    stop = once(lambda: signal.raise_signal(signal.SIGINT), 0.4)
    with at_progress(stop), pytest.raises(dispatch_ray.Interrupted) as caught:
        verb(*arguments, **HERE, **options)
    return Path(caught.value.directory)


def test_a_spoilt_study_or_settings_file_is_read_or_refused():
    Path("study.toml").write_text(STUDY)
    Path("best.toml").write_text(SETTINGS)

    def read():
        json.dumps(read_study("study.toml", {}).request, allow_nan=False)

    assert_read_or_refused(read, ["study.toml", "best.toml"], 300)


def test_a_spoilt_search_space_is_read_or_refused():
    Path("space.toml").write_text(SPACE)
    problems, base = [case("ravi3")], SearchOptions(algorithm="dga")

    def read():
        json.dumps(build_space(base, problems, "space.toml"), allow_nan=False)

    assert_read_or_refused(read, ["space.toml"], 200)


def test_a_spoilt_result_is_checked_or_refused():
    Path("r.json").write_text(
        '{"case": "ravi3",\n"solution": {"dispatch_mw": [\n100,\n100.5,\n99.5]}}'
    )
    assert_read_or_refused(
        lambda: dispatch_ray.check("ravi3", "r.json", prove=False), ["r.json"], 100
    )


def test_a_finished_job_with_spoilt_files_is_shown_or_refused():
    folder = Path(dispatch_ray.solve("ravi3", generations=2, **HERE).directory)

    stored = repeatable(dispatch_ray.resume(folder))

    def show():
        assert repeatable(dispatch_ray.resume(folder)) == stored

    assert_read_or_refused(show, [folder / "job.json", folder / "result.json"], 100)


def test_a_sweep_with_spoilt_files_ends_as_the_unbroken_one_or_is_refused():
    sweep = {"algorithm": "de", "trials": 8, "runs": 1, "evaluations": 100, "prove": False}
    whole = repeatable(dispatch_ray.tune("ravi3", **sweep, **HERE))
    folder = interrupted(dispatch_ray.tune, "ravi3", **sweep)

    def resume_a_copy():
        shutil.rmtree("copy", ignore_errors=True)
        return repeatable(dispatch_ray.resume(shutil.copytree(folder, "copy")))

    def resume_to_the_same_end():
        assert resume_a_copy() == whole

    files = [folder / "job.json", *sorted(folder.glob("checkpoints/*.zip"))]
    assert_read_or_refused(resume_to_the_same_end, files, 10)
    assert_read_or_refused(resume_a_copy, [folder / "optuna.log"], 10)  # it has no checksum


def test_a_changed_request_is_refused_until_its_checksum_is_deleted():
    path = Path(dispatch_ray.solve("ravi3", generations=2, **HERE).directory, "job.json")
    job = json.loads(path.read_text()) | {"seed": 1}
    path.write_text(json.dumps(job))
    with pytest.raises(InputError, match=r"job\.json: is damaged"):
        dispatch_ray.resume(path.parent)
    del job["checksum"]
    path.write_text(json.dumps(job))
    assert dispatch_ray.resume(path.parent).case == "ravi3"


def test_an_oversized_study_is_refused():
    Path("long.toml").write_text("# " + "x" * 2**21)
    assert "limit of 1 MB" in refusal_under_caps("run", "long.toml")
    Path("wide.toml").write_text(f"cases = {['ravi3'] * 1000}\nalgorithms = {['de'] * 1000}")
    assert "100,000 pairs" in refusal_under_caps("run", "wide.toml")


def test_islands_that_cannot_fit_in_memory_are_refused_before_they_are_made():
    search = ["--algorithm", "de", "--islands", 100_000, "--population", 100_000]
    where = ["--backend", "local", "--no-track", "--no-prove"]
    assert "Use fewer islands" in refusal_under_caps("solve", "sinha40", *search, *where)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_of_files_need_not_be_utf_8():
    table, store = Path(os.fsdecode(b"caf\xe9.csv")), os.fsdecode(b"s\xe9")
    table.write_text("unit,pmin,pmax,c2,c1,c0\na,10,100,0.01,2,0\nb,10,100,0.02,1,0\n")
    sweep = {"algorithm": "de", "trials": 2, "runs": 1, "evaluations": 100, "demand": 100}
    assert dispatch_ray.tune(table, store=store, **sweep, **HERE).cases == ["caf?"]


def test_values_that_python_cannot_print_and_times_are_refused():
    with pytest.raises(InputError, match=r"dimension .* too large to show"):
        dispatch_ray.solve("ackley", dimension=10**5000)
    with pytest.raises(InputError, match="1970"):
        dispatch_ray.check("quartic", np.array([1, 2], "datetime64[ns]"))
