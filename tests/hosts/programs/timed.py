"""The `dispatch-ray` command, which also writes the time to `progress.log` as its runs get further.

Work that is replayed after a fault is not progress, so it is not logged.
"""

import time
from pathlib import Path

from dispatch_ray.cli.main import main
from dispatch_ray.islands.scheduler import Scheduler

run = Scheduler.run


def run_and_log(scheduler, tasks, progress, *rest, **options):
    furthest = 0.0

    def log_progress(runs_done, best):
        nonlocal furthest
        if runs_done > furthest:
            furthest = runs_done
            with Path("progress.log").open("a") as log:
                log.write(f"{time.monotonic()}\n")
        progress(runs_done, best)

    return run(scheduler, tasks, log_progress, *rest, **options)


Scheduler.run = run_and_log
main()
