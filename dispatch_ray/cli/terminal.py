"""Progress, notes and warnings on stderr."""

import json
from collections.abc import Callable
from threading import Timer
from time import perf_counter

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from dispatch_ray.core.observer import Observer
from dispatch_ray.core.result import Result

_SECONDS_TO_BE_LONG = 1.0
_FIRST_LOG_SECONDS, _MOST_LOG_SECONDS = 2.0, 60.0


def printable(text: str) -> str:
    """Keep control characters in a user's text from reaching the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(console: Console, text: str, style: str = "") -> None:
    """Print text as it is and unwrapped, so that a path or command in it can be copied."""
    console.print(Text(printable(text), style), soft_wrap=True)


class Terminal(Observer):
    """Shows a progress bar. Where stderr is a file or a pipe, it logs a line now and then."""

    def __init__(self, as_json: bool = False, show: Callable[[Result], None] | None = None) -> None:
        self._as_json, self._show, self._stage = as_json, show, ""
        self._folder_timer: Timer | None = None
        self._logged_at, self._log_interval = perf_counter(), _FIRST_LOG_SECONDS
        self.console = Console(stderr=True, highlight=False)
        self._bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TextColumn("{task.fields[detail]}", markup=False),
            TimeElapsedColumn(),
            console=self.console,
            transient=True,
            redirect_stdout=False,
            disable=not self.console.is_terminal,
        )

    def job_started(self, folder: str) -> None:
        """A short job names its folder at its end. A long one may be killed before that."""
        self._folder_timer = Timer(_SECONDS_TO_BE_LONG, self.note, [f"Job folder: {folder}"])
        self._folder_timer.daemon = True
        self._folder_timer.start()

    def job_computed(self) -> None:
        if self._folder_timer:
            self._folder_timer.cancel()

    def result_ready(self, result: Result) -> None:
        if self._show:
            self.close()
            self._show(result)

    def stage(self, text: str) -> None:
        self._stage, self._logged_at = text, perf_counter()
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._task = self._bar.add_task(text, total=None, detail="")
        self._bar.start()

    def progress(self, share: float, detail: str) -> None:
        self._bar.update(self._task, total=1.0, completed=min(share, 0.999), detail=detail)
        if self._bar.disable and perf_counter() - self._logged_at >= self._log_interval:
            self.note(", ".join(filter(None, (f"{self._stage}: {share:.0%}", detail))))
            self._logged_at = perf_counter()
            self._log_interval = min(2 * self._log_interval, _MOST_LOG_SECONDS)

    def announce(self, link: str) -> None:
        self.close()
        super().announce(json.dumps({"url": link}) if self._as_json else link)

    def note(self, text: str) -> None:
        say(self.console, text, "dim")

    def warn(self, text: str) -> None:
        say(self.console, f"Warning: {text}", "yellow")

    def close(self) -> None:
        self.job_computed()
        if self._bar.live.is_started:
            self._bar.stop()
