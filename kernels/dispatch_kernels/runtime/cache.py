"""Chooses the folder in which compiled kernels are cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numba

from dispatch_kernels.runtime.locator import ModuleLocator
from dispatch_kernels.runtime.processor import processor_features, processor_name

# These options of numba change which machine code it makes, or stop it from making any.
_TARGET_OPTIONS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "DISABLE_JIT")


def source_digest() -> str:
    """Return a hash of every kernel source and of the numba release that compiles them."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _target_digest() -> str:
    """Return a hash of the Python and the processor that this process compiles for."""
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), sys.platform
    options = [getattr(numba.config, name, None) for name in _TARGET_OPTIONS]
    target = python, processor_name(), processor_features(), options
    return hashlib.sha256(repr(target).encode()).hexdigest()[:8]


def make_cache_folder(suffix: str = "") -> Path:
    """Return a writable folder that belongs to exactly these sources, this Python and processor.

    numba checks only the file that defines a cached function, so it would miss an edit to a helper
    in another file. The name of this folder changes with every edit, so its code is never stale.

    Nodes of different kinds may share a home folder. Each kind gets a folder of its own, so all the
    processes that use a folder can load everything in it.
    """
    name = f"{source_digest()}-{_target_digest()}{suffix}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache):
        if root:
            try:
                folder = Path(root).expanduser() / "dispatch-ray" / name
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except (OSError, RuntimeError):
                continue
            return folder
    # A fixed name in the shared temporary folder would let another user plant code in it.
    return Path(tempfile.mkdtemp(prefix="dispatch-ray-"))


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Cache the functions that are decorated inside the block in `folder`, but not the user's."""
    locator = f"{ModuleLocator.__module__}.{ModuleLocator.__name__}"
    ours = {"CACHE_DIR": str(folder), "CACHE_LOCATOR_CLASSES": locator}
    users = {name: getattr(numba.config, name, "") for name in ours}
    vars(numba.config).update(ours)
    try:
        yield
    finally:
        vars(numba.config).update(users)
