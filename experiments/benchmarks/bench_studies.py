"""Wall time of whole commands, on two cores. Memory is the peak PSS of all their processes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from experiments.benchmarks.measuring import Figure
from experiments.benchmarks.watching import watch

_THESIS = sorted((Path(__file__).parent.parent / "borges2024").glob("chapter[456]*.toml"))
_MANY = """
runs = 250
evaluations = 2000
cases = ["ravi3", "ravi6", "sinha13", "sinha40"]
algorithms = ["dga", "de", "pso", "ga", "singular-ga"]
"""


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        running = sum(watch("run", study, "--no-track", cwd=folder).seconds for study in _THESIS)
        tracking = watch("log", cwd=folder).seconds
        total = running + tracking
        yield Figure("The studies of chapters 4 to 6 of Borges 2024", total / 60, "min", at_most=20)
        yield Figure("… the share of that spent on MLflow", 100 * tracking / total, "%", at_most=10)
        Path(folder, "many.toml").write_text(_MANY)
        many = watch("run", "many.toml", sampling=True, cwd=folder)
        yield Figure("A study of 5,000 short runs, tracked", many.seconds, "s")
        yield Figure("… its memory", many.peak_megabytes, "MB")
