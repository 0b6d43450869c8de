"""Progress, notes and warnings on stderr."""

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from dispatch_ray.core.observer import Observer


def printable(text: str) -> str:
    """Keep control characters in a user's text from reaching the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(console: Console, text: str, style: str = "") -> None:
    """Print text as it is and unwrapped, so that a path or command in it can be copied."""
    console.print(Text(printable(text), style), soft_wrap=True)


class Terminal(Observer):
    def __init__(self) -> None:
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

    def stage(self, text: str) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._task = self._bar.add_task(text, total=None, detail="")
        self._bar.start()

    def progress(self, share: float, detail: str) -> None:
        self._bar.update(self._task, total=1.0, completed=min(share, 0.999), detail=detail)

    def announce(self, link: str) -> None:
        self.close()
        super().announce(link)

    def note(self, text: str) -> None:
        say(self.console, text, "dim")

    def warn(self, text: str) -> None:
        say(self.console, f"Warning: {text}", "yellow")

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
