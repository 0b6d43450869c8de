"""Calls a command, shows its progress and its result, and turns an error into a message."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from shlex import quote
from typing import Any

import typer

from dispatch_ray.cli.options import as_keywords
from dispatch_ray.core.errors import DispatchRayError, InputError, Interrupted
from dispatch_ray.core.result import Result

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def run_job(
    command: Callable[..., Result], arguments: list[str], flags: dict[str, Any], json: bool
) -> None:
    from dispatch_ray.cli.render import show

    # Ray prints its log to stdout, and a user's code may print too.
    with reporting(), redirect_stdout(sys.stderr):
        result = command(*arguments, **as_keywords(flags))
    (print_json if json else show)(result)
    if result.status == "infeasible":
        raise typer.Exit(FAILED)


def print_json(tree: Any) -> None:
    from dispatch_ray.store.folders import finite, to_json

    print(to_json(finite(tree)), end="")


@contextmanager
def reporting(as_json: bool = False) -> Iterator[None]:
    """Show progress, and turn an error or a signal into a message and an exit status."""
    from dispatch_ray.cli.terminal import Terminal, say
    from dispatch_ray.core.observer import current_observer

    terminal = Terminal(as_json)
    token = current_observer.set(terminal)
    try:
        yield
        return
    except Interrupted as stop:
        message = f"{stop.so_far}\nTo go on: dispatch-ray resume {quote(stop.directory)}"
        status = INTERRUPTED
    except KeyboardInterrupt:
        message, status = "Interrupted.", INTERRUPTED
    except DispatchRayError as error:
        message, status = f"Error: {error}", BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        message, status = "Error: out of memory. Use fewer islands or a smaller population.", FAILED
    except OSError as error:
        message, status = f"Error: {error}", FAILED
    finally:
        terminal.close()
        current_observer.reset(token)
    say(terminal.console, message, "" if status == INTERRUPTED else "red")
    raise typer.Exit(status)
