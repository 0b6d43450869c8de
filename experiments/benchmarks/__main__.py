"""Prints the tables of docs/benchmarks.md: `python -m experiments.benchmarks [NAME ...]`.

A benchmark is a module `bench_NAME.py` here, whose `measure()` yields figures.
"""

import sys
from importlib import import_module
from pathlib import Path

from dispatch_ray.core.errors import unknown_name

names = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
for name in sys.argv[1:] or names:
    if name not in names:
        sys.exit(str(unknown_name("benchmark", name, names)))
    benchmark = import_module(f"{__package__}.bench_{name}")
    print(f"\n## {name}\n\n{benchmark.__doc__}\n\n| Figure | Measured | Target |\n|---|---:|---|")
    for figure in benchmark.measure():
        print(figure.as_row(), flush=True)
