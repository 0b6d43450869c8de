"""Measures the tables of docs/benchmarks.md, and rewrites them there.

`python -m experiments.benchmarks [NAME ...]`. A benchmark is a module `bench_NAME.py` here, whose
`measure()` yields figures and whose docstring gives the method.
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

from dispatch_ray.core.errors import unknown_name
from experiments.benchmarks.page import MISSED, rewrite_section

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def measure(name: str) -> bool:
    """Print and store one table. Return whether it meets all of its targets."""
    benchmark = import_module(f"{__package__}.bench_{name}")
    print(f"\n## {name}\n", flush=True)
    rows = []
    for figure in benchmark.measure():
        rows.append(figure.as_row())
        print(rows[-1], flush=True)
    rewrite_section(name, str(benchmark.__doc__), rows)
    return not any(MISSED in row for row in rows)


def main(names: list[str]) -> str | None:
    for name in names:
        if name not in NAMES:
            return str(unknown_name("benchmark", name, NAMES))
    if len(names) == 1:
        return None if measure(names[0]) else f"{names[0]} misses a target."
    # Each has a process of its own, so that none inherits another's memory or Ray.
    line = [sys.executable, "-m", __package__]
    failed = [name for name in names if subprocess.run([*line, name]).returncode]
    return f"Failed, or missed a target: {', '.join(failed)}" if failed else None


sys.exit(main(sys.argv[1:] or NAMES))
