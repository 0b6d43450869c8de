"""Turns Ray's reference to an answer into a future, without ever waiting."""

from concurrent.futures import Future
from threading import Thread
from typing import Any

import ray


def future_of(reference: Any) -> Future[Any]:
    """The future also holds the reference, which keeps Ray from discarding the answer."""
    if not ray.util.client.ray.is_connected():
        native: Future[Any] = reference.future()
        return native
    # Through ray://, asking for a future waits for the head, which may be far away or dead.
    future: Future[Any] = Future()

    def relay() -> None:
        try:
            future.set_result(reference.future().result())
        except Exception as error:
            future.set_exception(error)

    Thread(target=relay, daemon=True).start()
    return future
