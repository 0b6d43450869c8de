"""Keeps linear algebra on one thread, since it rounds differently with each number of them."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any, cast


def one_thread() -> AbstractContextManager[Any]:
    return cast(AbstractContextManager[Any], _controller(len(sys.modules)).limit(limits=1))


@lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """Finding the libraries takes milliseconds, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
