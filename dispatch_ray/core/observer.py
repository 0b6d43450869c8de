"""How a job tells its user what it is doing."""

import logging
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dispatch_ray.core.result import Result

_log = logging.getLogger("dispatch_ray")


class Observer:
    """Sends notes and warnings to the `dispatch_ray` logger. The terminal has a subclass."""

    def job_started(self, folder: str) -> None:
        """The job's request is stored in this folder, from which it can be resumed."""
        _log.info("The job's folder is %s", folder)

    def job_computed(self) -> None:
        """The job has its result, and only the logging remains."""

    def result_ready(self, result: "Result") -> None:
        """The result is stored, and may be shown while it is logged to MLflow."""

    def stage(self, text: str) -> None:
        """A new part of the job begins."""

    def progress(self, share: float, detail: str) -> None:
        """That part is `share` done, from 0 to 1."""

    def announce(self, link: str) -> None:
        """Print a link that the user is waiting for."""
        print(link, flush=True)

    def note(self, text: str) -> None:
        _log.info(text)

    def warn(self, text: str) -> None:
        _log.warning(text)


current_observer = ContextVar("observer", default=Observer())  # noqa: B039 - it has no state
