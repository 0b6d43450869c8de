"""A job resumes after its user's code has moved, as it does from one Ray cluster to the next."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import dispatch_ray
from dispatch_ray.core.user_code import files, references
from tests.studies.test_changed_code import HERE, OWN, interrupt
from tests.support import at_progress, cli, command, once, repeatable

MORE = """
wide = dispatch_ray.Model(bowl, [(-2, 2)] * 2)
other = dispatch_ray.Model(bowl, [(-1, 1)] * 2, name="other")
game = dispatch_ray.BilevelModel(
    dispatch_ray.Model(lambda x, y: (x[0] - y[0]) ** 2, [(0, 1)]),
    dispatch_ray.Model(lambda x, y: (y[0] - 0.5) ** 2, [(0, 1)]),
    reply=lambda x: [0.5],
    name="game",
)
"""
STUDY = {"cases": ["old/own.py:model"], "algorithms": ["old/own.py:Climb"], "runs": 4}
STUDY |= {"evaluations": 200}
USING = ("--using", "new/own.py:model", "--using", "new/own.py:Climb")


@pytest.fixture(autouse=True)
def _code_in_the_old_folder(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("old").mkdir()
    Path("old/own.py").write_text(OWN + MORE)


def forget():
    """Leave this process knowing as little of the user's code as a new process would."""
    references._objects_by_reference.clear()
    for module in files.loaded_modules().values():
        sys.modules.pop(module.__name__, None)
    files._loaded_files.clear()


def move():
    Path("old").rename("new")
    forget()


def stopped(function, *arguments, **options):
    with pytest.raises(dispatch_ray.Interrupted) as stop, at_progress(once(interrupt)):
        function(*arguments, **options)
    return stop.value.directory


def test_a_moved_file_is_asked_for_once_and_is_not_a_change(caplog):
    expected = dispatch_ray.run(STUDY, **HERE)
    directory = stopped(dispatch_ray.run, STUDY, **HERE)
    request = Path(directory, "job.json").read_bytes()
    move()
    refused = cli("resume", directory)
    assert refused.exit_code == 2
    assert "--using own.py:model" in refused.stderr
    assert "--using own.py:Climb" in refused.stderr

    stopped(dispatch_ray.resume, directory, using=USING[1::2])
    ended = command("resume", directory, "--json", cwd="new")
    assert repeatable(json.loads(ended.stdout)) == repeatable(expected)
    assert "changed" not in caplog.text + ended.stderr
    assert Path(directory, "job.json").read_bytes() == request


def test_a_sweep_resumes_with_the_flags_and_is_logged_later():
    options = {"algorithm": "old/own.py:Climb", "evaluations": 100, "trials": 2, "runs": 2}
    options |= {"space": {"population": [4, 6]}, "batch": 1}
    directory = stopped(dispatch_ray.tune, "old/own.py:model", **options, **HERE)
    move()
    assert cli("resume", directory, *USING).exit_code == 0
    assert "new/own.py:Climb" in Path(directory, "best.toml").read_text().replace("\\\\", "/")
    forget()
    assert dispatch_ray.log(directory)[0].mlflow_run_id


@pytest.mark.parametrize("name", ["kink", "game"])
def test_other_kinds_of_model_are_remembered_too(name):
    first = dispatch_ray.solve(f"old/own.py:{name}", evaluations=50, **HERE)
    move()
    for flags in (["--using", f"new/own.py:{name}"], []):
        Path(first.directory, "result.json").unlink()
        again = json.loads(cli("resume", first.directory, *flags, "--json").stdout)
        assert repeatable(again) == repeatable(first)
        forget()


def test_a_wrong_object_is_refused_and_leaves_no_record():
    directory = stopped(dispatch_ray.run, STUDY, **HERE)
    shutil.copytree("old", "new")
    for given, cause in [
        (["new/own.py:other"], "no model or method with the name 'other'. The job needs"),
        (["new/own.py:bowl"], "it is not a model or a method"),
        (["new/own.py:wide"], "other bounds"),
        (["new/own.py:model", "new/own.py:wide"], "Give only one"),
        (["new/own.py"], "own.py:name"),
        (["absent.py:model"], "no such file"),
        (["model"], "takes FILE.py:NAME"),
    ]:
        refused = cli("resume", directory, *(f"--using={each}" for each in given))
        assert refused.exit_code == 2
        assert cause in " ".join(refused.stderr.split())
    assert [path.name for path in Path(directory).glob("*.json")] == ["job.json"]


def test_a_job_with_no_code_of_the_users_refuses_the_flag():
    directory = dispatch_ray.solve("sinha3", algorithm="de", evaluations=50, **HERE).directory
    refused = cli("resume", directory, "--using", "old/own.py:model")
    assert refused.exit_code == 2
    assert "without --using" in refused.stderr


def test_a_moved_file_is_still_watched_for_edits():
    directory = stopped(dispatch_ray.run, STUDY, **HERE)
    move()
    stopped(dispatch_ray.resume, directory, using=USING[1::2])
    Path("new/own.py").write_text(OWN.replace("x @ x", "x @ x + 1"))
    with pytest.raises(dispatch_ray.InputError, match="has changed"):
        dispatch_ray.resume(directory)


def test_two_models_of_one_name_are_told_apart_by_their_files():
    Path("old/raised.py").write_text(OWN.replace("x @ x", "x @ x + 1"))
    cases = ["old/own.py:model", {"name": "old/raised.py:model", "label": "raised"}]
    study = STUDY | {"cases": cases, "algorithms": ["de"]}
    expected = dispatch_ray.run(study, **HERE)
    directory = stopped(dispatch_ray.run, study, **HERE)
    move()
    result = dispatch_ray.resume(directory, using=["new/raised.py:model", "new/own.py:model"])
    assert repeatable(result) == repeatable(expected)
