"""Delays Ctrl-C and SIGTERM until the search reaches a point at which it can be saved."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dispatch_ray.core.observer import Observer

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ANNOUNCEMENT = (
    "Stopping. The current generation is finished first, and then a checkpoint is saved."
    " Press Ctrl-C again to stop at once."
)


@contextmanager
def handling_signals(handler: Callable[..., Any]) -> Iterator[None]:
    """Use `handler` for both signals. Python allows that only in the main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = [signal.signal(number, handler) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, previous in zip(_SIGNALS, before, strict=True):
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextmanager
def deferred_interrupts(observer: Observer) -> Iterator[threading.Event]:
    """Yield an event that the first signal sets. A second signal interrupts immediately."""
    requested = threading.Event()
    # A handler must not print, since the signal may have arrived in the middle of another print.
    announcement = threading.Thread(target=observer.note, args=[_ANNOUNCEMENT], daemon=True)

    def request(*_: Any) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()
        announcement.start()

    with handling_signals(request):
        yield requested
    if requested.is_set():
        announcement.join()
        raise KeyboardInterrupt
