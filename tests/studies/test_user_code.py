"""Users' files: the guides' examples, and the same code on Ray and in a later process."""

import json
import re
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import dispatch_ray
from tests.support import ROOT, cli, command, repeatable


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


SPRING, PORTFOLIO = examples("own-problem.md")
(CLIMB,) = examples("own-algorithm.md")
SHORT = ("--evaluations", 600, "--backend", "local", "--no-track", "--json")


def unfinish(result):
    (Path(result["directory"]) / "result.json").unlink()
    return result["directory"]


@pytest.mark.parametrize("code", [SPRING, PORTFOLIO, CLIMB], ids=["spring", "portfolio", "climb"])
def test_an_example_prints_what_its_guide_says(code, capsys):
    Path("example.py").write_text(code)
    runpy.run_path("example.py", run_name="__main__")
    assert capsys.readouterr().out.strip() == code.rpartition("  # ")[2].strip()


def test_ray_gives_the_same_result_with_the_files_gone(workers, monkeypatch):
    Path("spring_parts.py").write_text(SPRING)
    Path("climb.py").write_text(CLIMB)
    monkeypatch.syspath_prepend(Path.cwd())
    model = __import__("spring_parts").spring
    options = {"islands": 2, "migrate_every": 3, "generations": 20, "track": False}
    here = dispatch_ray.solve(model, algorithm="climb.py:Climb,cjade", backend="local", **options)
    climb = dispatch_ray.core.user_code.load_object("climb.py:Climb")
    Path("spring_parts.py").unlink()
    Path("climb.py").unlink()
    there = dispatch_ray.solve(model, algorithm=[climb, "cjade"], **options)
    assert there.backend == "ray"
    assert repeatable(there) == repeatable(here)


def test_what_goes_wrong_with_a_worker_is_explained(workers):
    lock = threading.Lock()
    locked = dispatch_ray.Model(lambda x: x[0] + lock.locked(), [(0, 1)])
    with pytest.raises(dispatch_ray.InputError, match="cannot be sent to Ray's workers"):
        dispatch_ray.solve(locked, track=False)
    brittle = dispatch_ray.Model(lambda x: x[0] if x[0] > 0.01 else {}["key"], [(0, 1)])
    with pytest.raises(dispatch_ray.InputError, match=r"KeyError: 'key' \(.*, line \d+\), at x"):
        dispatch_ray.solve(brittle, track=False)


def test_another_process_resumes_from_the_files():
    Path("a, b").mkdir()
    Path("a, b/climb.py").write_text(CLIMB + "model = dispatch_ray.Model(sum, [(-1, 1)] * 2)")
    names = ("a, b/climb.py:model", "--algorithm", "a, b/climb.py:Climb")
    first = json.loads(cli("solve", *names, *SHORT).stdout)
    again = command("resume", unfinish(first), "--json", cwd=Path.cwd().parent)
    assert repeatable(json.loads(again.stdout)) == repeatable(first)


def test_a_scripts_model_must_be_passed_in_again():
    model = dispatch_ray.Model(sum, [(-1, 1)] * 2)
    first = dispatch_ray.solve(model, evaluations=600, track=False)
    script = f"""
import dispatch_ray as dr
for using in ([], [dr.Model(sum, [(0, 1)] * 2)], [dr.Model(sum, [(-1, 1)] * 2)]):
    try:
        print(dr.resume({unfinish(first)!r}, using=using).objective)
    except dr.InputError as error:
        print(error)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    missing, changed, objective = ended.stdout.splitlines()
    assert "using=[it]" in missing
    assert "other bounds" in changed
    assert float(objective) == first.objective


@pytest.mark.parametrize(
    ("code", "source", "cause"),
    [
        ("", "absent.py:model", "no such file"),
        ("", "own.py", "own.py:name"),
        ("model = 1", "own.py:modle", "Did you mean 'model'"),
        ("def model(x): ...", "own.py:model", "dispatch_ray.Model"),
        ("def (", "own.py:model", "SyntaxError"),
        ("\nimport not_installed", "own.py:model", "(own.py, line 2)"),
        ("raise SystemExit", "own.py:model", "SystemExit"),
    ],
)
def test_a_bad_file_is_refused(code, source, cause):
    Path("own.py").write_text(code)
    ended = cli("solve", source)
    assert ended.exit_code == 2
    assert cause in ended.stderr
