"""The Ray actor: a thin shell around a worker."""

from importlib.metadata import PackageNotFoundError, version
from typing import Any

_DECIDE_THE_BITS = ("numpy", "numba")


def library_versions() -> dict[str, str]:
    found = {}
    for name in _DECIDE_THE_BITS:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "missing"
    return found


class IslandActor:
    def __init__(self) -> None:
        self._worker: Any = None

    def versions(self) -> dict[str, str]:
        """Answers before any of those libraries is imported, so that a mismatch can be named."""
        return library_versions()

    def call(self, method: str, arguments: tuple[Any, ...]) -> Any:
        if self._worker is None:
            from dispatch_ray.islands.worker import Worker

            self._worker = Worker()
        return getattr(self._worker, method)(*arguments)
