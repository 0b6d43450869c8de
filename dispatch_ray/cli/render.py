"""Results as a person reads them, on stdout."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from shlex import quote
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dispatch_ray.cli.terminal import printable, say
from dispatch_ray.core.result import Result
from dispatch_ray.studies.display.answer_lines import Line, answer_lines
from dispatch_ray.studies.display.study_lines import study_sentences, study_tables, sweep_lines

_LABEL_WIDTH = 12


def show(result: Result) -> None:
    console = Console(highlight=False)
    if result["verb"] in ("run", "report"):
        for table in study_tables(result):
            print_table(console, table.headers, table.plain_rows(), left=table.texts)
        for sentence in study_sentences(result):
            say(console, sentence)
    for line in _lines(result):
        print_line(console, *line)


def _lines(result: Result) -> Iterator[Line]:
    directory = result["directory"]
    if result["verb"] == "run":
        yield Line("report", _relative_to_cwd(f"{directory}/report.html"))
    elif result["verb"] == "report":
        yield Line("report", _relative_to_cwd(f"{directory}/report.html"))
        yield Line("paper", f"cd {quote(_relative_to_cwd(directory))} && pdflatex main.tex")
    elif result["verb"] == "tune":
        yield from sweep_lines(result)
        yield Line("use", "--settings " + quote(_relative_to_cwd(f"{directory}/best.toml")))
    else:
        yield from answer_lines(result)
    for change in result.get("provenance", {}).get("changes", ()):
        what = f"the code of {change['name']}" if change["kind"] == "code" else change["name"]
        yield Line("changed", f"{what}, from {change['before']} to {change['after']}", "yellow")
    yield Line("result", _relative_to_cwd(directory))


def show_how_to_browse(result: Result) -> None:
    if result.get("mlflow_run_id"):
        print_line(Console(highlight=False), "browse", _ui_command(result["directory"]))


def print_line(console: Console, label: str, text: str, style: str = "") -> None:
    line = Text.assemble((f"{label + ' ':<{_LABEL_WIDTH}}", "dim"), (printable(text), style))
    console.print(line, soft_wrap=True)


def print_table(
    console: Console, headers: Sequence[str], rows: Sequence[Sequence[str]], left: int
) -> None:
    """Print a table whose first `left` columns hold text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        justify: Any = "left" if index < left else "right"
        table.add_column(header, justify=justify, no_wrap=index != left - 1, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # A number must never be cut short to fit, so a wide table runs past a narrow terminal.
    if left < len(headers):
        console = Console(highlight=False, width=max(console.width, 200))
    console.print(table)


def _relative_to_cwd(path: str) -> str:
    try:
        return str(Path(path).relative_to(Path.cwd()))
    except (ValueError, OSError):  # the path is elsewhere, or the working folder is gone
        return path


def _ui_command(directory: str) -> str:
    store = _relative_to_cwd(str(Path(directory).parent.parent))
    return "dispatch-ray ui" + ("" if store == "mlflow_runs" else f" --store {quote(store)}")
