"""Libraries that come through `PYTHONPATH` are not taken for the user's own code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dispatch_ray
from dispatch_ray.core.code_hash import code_hash
from dispatch_ray.core.user_code import load_object, pack
from dispatch_ray.core.user_code.libraries import is_outside_python, is_users_file
from tests.studies.test_changed_code import rewrite_job
from tests.support import repeatable

LOCKED = "import threading\nlock = threading.Lock()\ndef one():\n    with lock:\n        return 1\n"
FILES = {
    "shared/gridlib/__init__.py": LOCKED + "VERSION = 1",
    "shared/gridlib-1.0.dist-info/RECORD": "gridlib/__init__.py,,\n",
    "shared/simulator.py": LOCKED,  # It has no metadata, so it counts as the user's own.
    "own/inner_costs.py": "import gridlib\ndef square(x):\n    return gridlib.one() * x @ x",
    "own/outer_costs.py": (
        "import inner_costs, simulator\n"
        "def cost(x):\n    return inner_costs.square(x) + simulator.one()"
    ),
    "own/grid_model.py": (
        "import dispatch_ray, outer_costs\n"
        "model = dispatch_ray.Model(lambda x: outer_costs.cost(x), [(-1, 1)] * 2, name='grid')"
    ),
}
SEARCH = {"algorithm": "de", "generations": 5, "track": False}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.fixture(autouse=True)
def _import_path(tmp_path, monkeypatch):
    write(FILES)
    monkeypatch.syspath_prepend(tmp_path / "shared")
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "metadata", "is_own"),
    [
        ("shared/gridlib/deep/part.py", {}, False),
        ("shared/simulator.py", {}, True),
        ("shared/six.py", {"shared/six-1.dist-info/RECORD": "six.py,sha256=a,1"}, False),
        ("shared/bare/a.py", {"shared/bare-1.dist-info/top_level.txt": "bare"}, False),
        ("shared/edited/a.py", {"shared/edited.egg-info/top_level.txt": "edited"}, True),
        ("spack/py-a/lib/python3.11/site-packages/a.py", {}, False),
        ("shared-too/gridlib/a.py", {}, True),
    ],
)
def test_a_file_is_a_librarys_if_an_installer_put_it_there(tmp_path, file, metadata, is_own):
    write(metadata)
    assert is_users_file(str(tmp_path / file)) == is_own


def test_helpers_reach_workers_that_cannot_import_them(tmp_path, monkeypatch):
    # The workers can import what is in `shared`, as they would with an environment module.
    paths = [str(tmp_path / "shared"), os.environ.get("PYTHONPATH", "")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
    model = load_object("own/grid_model.py:model")
    here = dispatch_ray.solve(model, backend="local", **SEARCH)
    write({"own/held.py": LOCKED, "own/needy.py": "import held\ndef cost(x): return held.one()"})
    needy = dispatch_ray.Model(load_object("own/needy.py:cost"), [(0, 1)])
    shutil.rmtree("own")
    with dispatch_ray.worker_pool(1):
        there = dispatch_ray.solve(model, **SEARCH)
        with pytest.raises(dispatch_ray.InputError, match=r"No module named 'held'.* a lock"):
            dispatch_ray.solve(needy, **SEARCH)
    assert there.backend == "ray"
    assert repeatable(there) == repeatable(here)


def test_a_package_with_a_compiled_extension_is_left_to_the_workers_to_import():
    write({"shared/wrapped/__init__.py": "def cost(x):\n    return 'a text in the code'"})
    cost = __import__("wrapped").cost
    assert b"a text in the code" in pack(cost, "cost")
    extension = np.fft._pocketfft_umath
    sys.modules["wrapped._compiled"] = extension
    try:
        assert b"a text in the code" not in pack(cost, "cost")
    finally:
        del sys.modules["wrapped._compiled"]


def test_the_hash_covers_helpers_but_not_libraries():
    script = """
import sys
sys.path += ["shared", "own"]
from dispatch_ray.core.code_hash import code_hash
from outer_costs import cost
print(code_hash(cost))
"""
    hashes = []
    for edit in ({}, {"shared/gridlib/__init__.py": ""}, {"shared/simulator.py": ""}):
        write(edit)
        hashes.append(subprocess.check_output([sys.executable, "-B", "-c", script]))
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_job_whose_hash_covered_a_library_still_resumes():
    first = dispatch_ray.solve("own/grid_model.py:model", backend="local", **SEARCH)
    earlier_hash = code_hash(load_object("own/grid_model.py:model"), is_outside_python)
    assert earlier_hash != first.provenance["code"]["grid"]

    def as_released(job):
        job["code"][0]["hash"] = earlier_hash
        del job["code"][0]["version"]

    rewrite_job(first.directory, as_released)
    Path(first.directory, "result.json").unlink()
    assert dispatch_ray.resume(first.directory).provenance["changes"] == []

    Path(first.directory, "result.json").unlink()
    write({"own/grid_model.py": FILES["own/grid_model.py"] + "\nunused = 1"})
    with pytest.raises(dispatch_ray.InputError, match="has changed"):
        dispatch_ray.resume(first.directory)
