"""Short ways to do what many tests need."""

import math
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import psutil
from typer.testing import CliRunner

from dispatch_ray.cli.main import app
from dispatch_ray.core.observer import Observer, current_observer
from dispatch_ray.islands.host import Host
from dispatch_ray.islands.run import Run
from dispatch_ray.islands.worker import Worker
from dispatch_ray.problems.case import problem_of
from dispatch_ray.problems.options import CaseOptions
from dispatch_ray.studies.job import task_for
from dispatch_ray.studies.search_options import SearchOptions
from dispatch_ray.studies.summary import proven_optimum

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "dispatch_ray"]


def case(source, **options):
    return problem_of(source, CaseOptions.parse(options))


def task(problem, seed=0, **options):
    plan = SearchOptions.gather(options).resolve(problem).plan(problem)
    if plan.needs_optimum:
        plan = replace(plan, optimum=proven_optimum(problem, None, "the test"))
    return task_for(0, "test", plan, seed)


def search(problem, seed=0, **options):
    """Return the outcome of one run in process, with no files and no proof."""
    return finish(problem, task(problem, seed, **options))


def finish(problem, job, saved=None):
    (run_result,) = Worker([problem]).run_batch([(job, saved)], math.inf)
    return run_result


def finish_in_disorder(problem, job, seed=0):
    """Carry out a run with its islands in random order, on random hosts that may die.

    Now and then the whole run goes on from a snapshot.
    """
    random, run, hosts = Random(seed), Run(problem, job), {}
    while len(ready := np.flatnonzero(run.ready())):
        island = int(random.choice(ready))
        if not run.is_loaded[island]:
            hosts[island] = Host([problem])
        order = run.order(np.array([island]), random.choice([1e-9, 1.0]))
        run.record(order, hosts[island].advance(order))
        luck = random.random()
        if luck < 0.3:
            run.keep([island], hosts[island].export(job.key, [island]))
        if 0.2 < luck < 0.4:
            run.unload(np.array([island]))
        if luck < 0.03:
            run = Run(problem, job, run.snapshot())
    return run.run_result({i: host.conclude(job.key, [i])[0] for i, host in hosts.items()})


def bits(run_result):
    """Return all of an outcome that must repeat exactly."""
    arrays = (
        run_result.answer.tobytes(),
        run_result.improvements.tobytes(),
        run_result.samples.tobytes(),
    )
    counts = run_result.evaluations, run_result.generations, run_result.migrations
    return *arrays, *counts, run_result.stopped_by


def repeatable(tree):
    """Return a result less what depends on the clock, the place or the job's name."""
    varying = {"seconds", "directory", "mlflow_run_id", "backend", "workers"}
    if isinstance(tree, dict):
        return {key: repeatable(value) for key, value in tree.items() if key not in varying}
    return [repeatable(value) for value in tree] if isinstance(tree, list) else tree


def command(*arguments, **options):
    """Run the real command in a process of its own."""
    line = [*COMMAND, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)


def cli(*arguments):
    """Run the command line in this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@contextmanager
def at_progress(action):
    """Call `action(share)` whenever a job inside the block reports progress."""

    class Hook(Observer):
        def progress(self, share, detail):
            action(share)

    token = current_observer.set(Hook())
    try:
        yield
    finally:
        current_observer.reset(token)


def once(action, after=0.0):
    """Return a progress hook that acts the first time that the share passes `after`."""
    pending = [action]
    return lambda share: pending.pop()() if pending and share > after else None


def actors():
    """Return the live actor processes of any Ray that this process started."""
    found = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "ray::IslandActor" in " ".join(child.cmdline()):
                found.append(child)
    return found
