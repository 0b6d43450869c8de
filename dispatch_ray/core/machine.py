"""The versions of dispatch-ray and its libraries, which can change a seeded result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from dispatch_ray.core.version import VERSION

NUMERICAL_LIBRARIES = (
    *("numpy", "numba", "llvmlite", "scipy", "highspy", "clarabel"),
    *("cmaes", "moocore", "optuna"),
)


def library_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in (*NUMERICAL_LIBRARIES, "ray", "mlflow")}
    return {"dispatch_ray": VERSION, "python": platform.python_version(), **libraries}


@cache
def source_digest() -> str:
    """Hash the sources, since two checkouts may differ and still have the same version number."""
    digest = hashlib.sha256()
    for package in ("dispatch_ray", "dispatch_kernels"):
        spec = find_spec(package)
        for source in (
            sorted(Path(spec.origin).parent.rglob("*.py")) if spec and spec.origin else ()
        ):
            # Git may have changed the line ends, on a laptop that runs Windows.
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
