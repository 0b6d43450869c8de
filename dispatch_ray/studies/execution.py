"""Chooses where a job runs, and starts its workers. None of this changes the result."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from dispatch_ray.cluster.runtime import note_if_cluster_is_unused, ray_runtime, warn_if_unused
from dispatch_ray.core.problem import Problem
from dispatch_ray.islands.pool import Pool
from dispatch_ray.islands.worker import LocalPool
from dispatch_ray.studies.options import ExecutionOptions

_shared_pool: ContextVar[Pool | None] = ContextVar("pool", default=None)


def with_default_backend(execution: ExecutionOptions, parallel: bool) -> ExecutionOptions:
    """Choose the backend, if the user has not: Ray for parallel work, else this process."""
    wants_ray = parallel or execution.address or execution.workers or _shared_pool.get()
    backend = execution.backend or ("ray" if wants_ray else "local")
    return execution.model_copy(update={"backend": backend})


@contextmanager
def open_pool(execution: ExecutionOptions, max_workers: int) -> Iterator[Pool]:
    """Yield the workers of a job. `max_workers` is the largest number that it could keep busy."""
    if execution.backend == "local":
        note_if_cluster_is_unused()
        yield LocalPool()
    elif shared := _shared_pool.get():
        warn_if_unused(execution.address)
        try:
            yield shared
        finally:
            shared.lower_demand(0)
    else:
        with _ray_pool(execution, max_workers) as pool:
            yield pool


def explain_unused(workers: int, useful: int, problems: Sequence[Problem]) -> str:
    remedy = "More --islands or --runs would use more."
    if any(problem.evaluation_seconds for problem in problems):
        remedy += (
            " One population uses several workers if its objective is slow, and if its algorithm"
            " evaluates a whole generation at once."
        )
    return f"This job can use only {useful} of the {workers} workers. {remedy}"


@contextmanager
def worker_pool(
    workers: int | None = None, address: str | None = None, wait_limit: float | None = None
) -> Iterator[None]:
    """Keep Ray and its actors alive for every command that is called inside the `with` block.

    Without it, each call that needs Ray starts and stops its own, which takes seconds.

    Parameters
    ----------
    workers
        The number of Ray actors. By default, one for each CPU.
    address
        The address of a running Ray cluster to join, or `auto`.
    wait_limit
        The seconds for which a job may wait for a free CPU. By default, there is no limit.

    Examples
    --------
    >>> with worker_pool(workers=2):
    ...     results = [solve("sinha3", demand=mw, islands=2, store=False) for mw in (700, 850)]
    >>> [result.workers for result in results]
    [2, 2]
    """
    execution = ExecutionOptions.parse(
        {"workers": workers, "address": address, "wait_limit": wait_limit}
    )
    with _ray_pool(execution, max_workers=None) as pool:
        token = _shared_pool.set(pool)
        try:
            yield
        finally:
            _shared_pool.reset(token)


@contextmanager
def _ray_pool(execution: ExecutionOptions, max_workers: int | None) -> Iterator[Pool]:
    with ray_runtime(execution.address, execution.workers, max_workers):
        from dispatch_ray.cluster.pool import RayPool

        pool = RayPool(execution.workers, execution.wait_limit)
        try:
            yield pool
        finally:
            pool.close()
