"""The cache serves the same sources in any folder, and keeps different kinds of node apart."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dispatch_kernels

KERNELS = """
import numba
from dispatch_kernels.runtime.compiling import callback, kernel

@kernel
def double(x):
    return 2 * x

def _triple(x):
    return 3 * x

triple = callback(_triple, numba.int64(numba.int64))
"""
RESULTS_AND_HITS = """
from dispatch_kernels.tiny import __file__, double, triple
print(double(2), triple.ctypes(2), len(double.stats.cache_hits), triple.cache_hits, __file__)
"""
FOLDER = "from dispatch_kernels.runtime.cache import make_cache_folder; print(make_cache_folder())"


def run(script, folder=".", **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())} | variables
    line = [sys.executable, "-c", script]
    return subprocess.check_output(line, cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize("stock_numba", ["0", "1"])
def test_a_copy_with_another_path_and_other_file_times_compiles_nothing(tmp_path, stock_numba):
    first = shutil.copytree(dispatch_kernels.__path__[0], tmp_path / "first" / "dispatch_kernels")
    (first / "tiny.py").write_text(KERNELS)
    printed = run(RESULTS_AND_HITS, first.parent, DISPATCH_RAY_STOCK_NUMBA=stock_numba)
    assert printed == ["4", "6", "0", "0", str(first / "tiny.py")]

    second = shutil.copytree(first, tmp_path / "second" / "dispatch_kernels")
    shutil.rmtree(first)
    for source in second.rglob("*.py"):
        os.utime(source, (1e9, 1e9))
    printed = run(RESULTS_AND_HITS, second.parent, DISPATCH_RAY_STOCK_NUMBA=stock_numba)
    assert printed == ["4", "6", "1", "1", str(second / "tiny.py")]


def test_each_kind_of_node_has_its_own_folder_and_so_its_own_ready_markers():
    script = f"""
import sys, numba
from dispatch_kernels.runtime import processor
{FOLDER}
for owner, name, value in [
    (processor, "get_host_cpu_name", lambda: "another"),
    (processor, "get_host_cpu_features", processor.get_host_cpu_features().__class__),
    (sys.implementation, "cache_tag", "cpython-399"),
    (numba.config, "CPU_NAME", "generic"),
    (numba.config, "DISABLE_JIT", 1),
]:
    setattr(owner, name, value)
    print(make_cache_folder())
"""
    assert len(set(run(script))) == 6


def test_a_users_cached_function_keeps_numba_s_own_cache(tmp_path):
    Path("own.py").write_text(
        "import numba, dispatch_kernels.rng\n@numba.njit(cache=True)\ndef one():\n    return 1"
    )
    (folder,) = run("import own; print(own.one.stats.cache_path)")
    assert Path(folder).parent == tmp_path / "cache"
    assert Path(folder).name.startswith(tmp_path.name)
