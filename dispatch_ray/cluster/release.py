"""Tells whether a worker runs the same code as the driver, so that it gives the same results."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version

from dispatch_ray.core.machine import source_digest
from dispatch_ray.core.version import VERSION

_LIBRARIES_THAT_MUST_MATCH = ("numpy", "numba")


@cache
def release() -> dict[str, str]:
    """Return the versions without importing the libraries, which may be missing here."""
    found = {"dispatch-ray": f"{VERSION} (source {source_digest()})"}
    for name in _LIBRARIES_THAT_MUST_MATCH:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "missing"
    return found


def why_different(node: str, theirs: dict[str, str]) -> str | None:
    """Explain how a node's release differs from this process's, if it does."""
    ours = release()
    names = [name for name in ours if theirs.get(name) != ours[name]]
    if not names:
        return None
    there, here = (" and ".join(f"{n} {each.get(n)}" for n in names) for each in (theirs, ours))
    return (
        f"the node {node} has {there}, but this machine has {here}."
        " Install the same versions on every node."
    )
