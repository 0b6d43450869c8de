"""Saves a small store in today's formats: `python -m tests.formats.make_store NAME`.

Run it whenever what is stored changes. An archive is never replaced.
"""

import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import dispatch_ray
from dispatch_ray.islands.worker import LocalPool
from dispatch_ray.store.folders import FORMAT_VERSION
from tests.support import at_progress, once

STORE = Path("/tmp/dispatch-ray-store")
HERE = {"store": STORE, "backend": "local"}
STUDY = {"cases": ["ravi3"], "algorithms": ["de", "dga"], "runs": 4, "generations": 5}
SWEEP = {"algorithm": "de", "trials": 8, "runs": 2, "evaluations": 300}


def interrupted(verb, *arguments, after=-1.0, **options):
    stop = once(lambda: signal.raise_signal(signal.SIGINT), after)
    with at_progress(stop), suppress(dispatch_ray.Interrupted):
        verb(*arguments, track=False, **options, **HERE)


if __name__ == "__main__":
    archive = Path(__file__).with_name(f"version-{FORMAT_VERSION}-{sys.argv[1]}")
    if Path(f"{archive}.tar.xz").exists():
        sys.exit(f"{archive}.tar.xz exists. Choose another name.")
    STORE.mkdir()
    dispatch_ray.solve("ravi3", generations=5, **HERE)
    dispatch_ray.tune("ravi3", **SWEEP, track=False, **HERE)
    interrupted(dispatch_ray.run, STUDY, after=0.3)
    interrupted(dispatch_ray.tune, "ravi3", after=0.3, **SWEEP)
    LocalPool.slice_seconds = 0.0  # so that a run is still open after its first generation
    for algorithm in dispatch_ray.list()["algorithms"]:
        options = {"algorithm": algorithm["name"], "generations": 3, "prove": False}
        interrupted(dispatch_ray.solve, algorithm["example"], **options)
    shutil.make_archive(str(archive), "xztar", STORE)
    shutil.rmtree(STORE)
