"""Wall time of whole commands, on two cores; the quick ones are medians of three.

The demo's memory is the peak PSS of all its processes, and a lone solve's is its peak RSS.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.watching import watch

_DEMO = ("solve", "sinha40", "--islands", 4)
_TUNE = ("tune", "sinha40", "--algorithm", "dga", "--trials", 40, "--runs", 8)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        here = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}}

        def seconds(*arguments: object) -> float:
            return median(watch(*arguments, **here).seconds for _ in range(3))

        yield Figure(
            "The demo, with nothing compiled", watch(*_DEMO, **here).seconds, "s", at_most=60
        )
        yield Figure("The demo again", seconds(*_DEMO), "s", at_most=15)
        peak = watch(*_DEMO, sampling=True, **here).peak_megabytes
        yield Figure("… its memory", peak, "MB", at_most=1500)
        yield Figure("`--help`", seconds("--help"), "s", at_most=0.4)
        alone = ("solve", "sinha40", "--no-track")
        yield Figure("`solve sinha40 --no-track`", seconds(*alone), "s", at_most=2)
        for count in (10_000, 300_000):
            peak = watch(*alone, "--generations", count, **here).peak_megabytes
            yield Figure(f"… its memory with {count:,} generations", peak, "MB")

        watch(*alone, "--algorithm", "dga", **here)
        sweep = watch(*_TUNE, "--json", **here)
        yield Figure(f"`{' '.join(map(str, _TUNE))}`", sweep.seconds, "s", at_most=60)
        yield Figure(
            "… use of both cores, start-up and logging included", 100 * sweep.busy_share, "%"
        )
        yield Figure("… mean of the defaults on fresh seeds", sweep.result["default_mean"], "$/h")
        tuned, beaten = sweep.result["tuned_mean"], round(sweep.result["default_mean"], 4)
        yield Figure("… mean of the winner", tuned, "$/h", at_most=beaten)
