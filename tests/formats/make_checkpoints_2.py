"""Wrote `checkpoints-2.tar.xz`, when run on the first release with checkpoints of version 2.

The archive holds an interrupted job with migrants on their way, a finished sweep, and in
`expected.json` the results of the unbroken job and of a longer sweep.
"""

import json
import shutil
import tempfile
from pathlib import Path

import dispatch_ray
from dispatch_ray.islands.worker import LocalPool
from tests.formats.make_sigma_jobs import interrupt

ISLANDS = {"algorithm": "de,dga", "islands": 5, "migrate_every": 4, "migration_delay": 2}
SWEEP = {"algorithm": "de,pso", "runs": 2, "evaluations": 200}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as store, tempfile.TemporaryDirectory() as kept:
        here = {"store": store, "backend": "local", "track": False, "population": 8}
        search = ISLANDS | here | {"generations": 40}
        expected = {
            "solution": dispatch_ray.solve("sinha13", **search).solution,
            "best_params": dispatch_ray.tune("ravi3", trials=8, **SWEEP, **here)["best_params"],
        }
        sweep = dispatch_ray.tune("ravi3", trials=4, **SWEEP, **here)
        shutil.move(sweep.directory, Path(kept, "sweep"))
        LocalPool.slice_seconds = 1e-9  # Each call then advances only one island.
        shutil.move(interrupt(dispatch_ray.solve, "sinha13", search, 0.4), Path(kept, "islands"))
        Path(kept, "expected.json").write_text(json.dumps(expected))
        shutil.make_archive(str(Path(__file__).with_name("checkpoints-2")), "xztar", kept)
