"""Runs independent tasks on a pool's workers, and repeats those whose worker is lost."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from dispatch_ray.core.deadline import Deadline
from dispatch_ray.core.findings import TaskFunction
from dispatch_ray.core.observer import Observer
from dispatch_ray.islands.calls import Call, Calls
from dispatch_ray.islands.pool import Pool
from dispatch_ray.islands.worker import Worker


def map_on_pool(
    pool: Pool, function: TaskFunction, tasks: Sequence[Any], deadline: Deadline, observer: Observer
) -> list[Any]:
    """Return the results in the order of the tasks, up to the first that the deadline left out."""
    waiting = list(reversed(range(len(tasks))))
    results: dict[int, Any] = {}
    calls = Calls(observer)

    def put_back(index: int) -> list[int]:
        waiting.append(index)
        return [index]

    while calls.busy or (waiting and not deadline.passed):
        for worker in pool.workers():
            if waiting and not deadline.passed and worker not in calls.busy:
                index = waiting.pop()
                arguments = function, tasks[index], deadline.remaining
                keep = partial(results.__setitem__, index)
                calls.start(
                    worker, Call(Worker.run_task, arguments, keep, partial(put_back, index))
                )
        calls.collect()
    return [results[index] for index in range(min(waiting, default=len(tasks)))]
