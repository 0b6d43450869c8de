"""The fallback to stock numba, and the rule that only `runtime` uses numba's internals."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import dispatch_ray
from tests.support import ROOT, repeatable

VARIABLE = "DISPATCH_RAY_STOCK_NUMBA"
WARNING = "so stock numba is used"
SEARCH = {"algorithm": "de", "islands": 2, "generations": 30, "migrate_every": 10, "seed": 4}
SEARCH |= {"backend": "local", "track": False, "prove": False}

SOLVE = f"""
import json, sys, dispatch_ray
result = dispatch_ray.solve("sinha13", **{SEARCH})
from dispatch_kernels.runtime.compiling import cache_folder
print(json.dumps([result, str(cache_folder()), list(sys.modules)]))
"""
RUN_A_KERNEL = """
import numpy as np
from dispatch_kernels.rng import fill_uniform
from dispatch_kernels.runtime.compiling import uses_stock_numba
draw = np.empty(1)
fill_uniform(np.array([1, 2, 3, 4], np.uint64), draw)
print(uses_stock_numba(), draw[0], len(fill_uniform.stats.cache_hits))
"""
# The first output of xoshiro256++ is rotate_left(s0 + s3, 23) + s0, and a draw takes its top bits.
FIRST_DRAW = str(((5 << 23) + 1 >> 11) / 2**53)

# Each of these changes numba as a new release might, and leaves its documented API working.
REMOVE_A_CLASS = "from numba.core import caching, ccallback; del caching.FunctionCache"
RENAME_A_METHOD = """
from numba.core.caching import Cache
load = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda self, signature, context: context.refresh() or load(
    self, signature, context
)
"""
REMOVE_AN_OPTION = "from numba.core.cpu import CPUTargetOptions; del CPUTargetOptions.__base__._nrt"
IGNORE_THE_CACHE_FOLDER = """
from types import SimpleNamespace
from numba.core import caching
caching.config = SimpleNamespace(CACHE_DIR="", CACHE_LOCATOR_CLASSES="", DEBUG_CACHE=0)
"""


def run(script, **variables):
    environment = os.environ | {VARIABLE: "0"} | variables
    line = [sys.executable, "-c", script]
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_stock_numba_gives_identical_results_and_has_its_own_cache():
    done = run(SOLVE, **{VARIABLE: "1"})
    result, folder, modules = json.loads(done.stdout)
    assert repeatable(result) == repeatable(dispatch_ray.solve("sinha13", **SEARCH))
    assert folder.endswith("-stock")
    assert list(Path(folder).rglob("*.nbc"))
    assert not {f"dispatch_kernels.runtime.{name}" for name in ("linking", "loading")} & {*modules}
    assert WARNING not in done.stderr


def test_the_custom_compiler_passes_its_self_test_with_this_numba(tmp_path):
    done = run(RUN_A_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout.split() == ["False", FIRST_DRAW, "0"]
    assert WARNING not in done.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (REMOVE_A_CLASS, "FunctionCache"),
        (RENAME_A_METHOD, "_load_overload"),
        (REMOVE_AN_OPTION, "_nrt"),
    ],
    ids=["class", "method", "option"],
)
def test_a_missing_internal_selects_stock_numba_with_one_warning(tmp_path, change, cause):
    done = run(change + RUN_A_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout.split() == ["True", FIRST_DRAW, "0"]
    assert done.stderr.count(WARNING) == 1
    assert cause in done.stderr


def test_nothing_is_cached_if_numba_would_ignore_our_folder(tmp_path):
    script = IGNORE_THE_CACHE_FOLDER + RUN_A_KERNEL + "print(fill_uniform.stats.cache_path)"
    done = run(script, NUMBA_CACHE_DIR=str(tmp_path), **{VARIABLE: "1"})
    assert done.stdout.split() == ["True", FIRST_DRAW, "0", "None"]


def test_the_clock_works_without_numba_s_compile_events():
    script = "from numba.core import event; del event.register\n"
    script += "from dispatch_ray.core.deadline import Deadline; print(Deadline(0).passed)"
    done = run(script)
    assert done.stdout.split() == ["True"]
    assert "time limits include the time spent compiling" in done.stderr


DOCUMENTED = {
    "numba": {"carray", "cfunc", "extending", "njit", "types"},
    "numba.extending": {"is_jitted", "overload"},
}


def internals_used(source):
    """Yield the names of numba and llvmlite in the source that are not in `DOCUMENTED`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [ast.unparse(node)] if isinstance(node, ast.Attribute) else []
        for name in names:
            module, _, attribute = name.rpartition(".")
            is_documented = name == "numba" or attribute in DOCUMENTED.get(module, ())
            is_documented |= module == "numba.types"
            if name.partition(".")[0] in ("numba", "llvmlite") and not is_documented:
                yield name


def test_each_way_to_reach_an_internal_is_recognised():
    source = "import numba, llvmlite.ir\nfrom numba import core, njit\nnumba.config\nnumba.cfunc"
    assert set(internals_used(source)) == {"llvmlite.ir", "numba.core", "numba.config"}


def test_only_the_runtime_package_uses_numba_s_internals():
    runtime = ROOT / "kernels" / "dispatch_kernels" / "runtime"
    found = [
        f"{source.relative_to(ROOT)}: {name}"
        for package in (ROOT / "dispatch_ray", runtime.parent)
        for source in package.rglob("*.py")
        if runtime not in source.parents
        for name in internals_used(source.read_text("utf-8"))
    ]
    assert found == []
