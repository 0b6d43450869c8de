"""Tells a user's own files from those of libraries.

A user's code is hashed and is sent to the workers. A library is not, and must be on every node.
"""

import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeGuard

FileRule = Callable[[str], bool]
"""Tells whether a file is the user's own."""

# Environment modules, Spack and Nix put other installations' folders on `PYTHONPATH`.
_INSTALL_FOLDERS = tuple(f"{name}{os.sep}" for name in ("site-packages", "dist-packages", ".egg"))


def is_users_file(file: str) -> bool:
    """Tell whether a file is a part neither of this Python nor of any installed distribution."""
    return (
        is_outside_python(file)
        and not any(folder in file for folder in _INSTALL_FOLDERS)
        and not _belongs_to_a_distribution(file)
    )


def is_outside_python(file: str) -> bool:
    """Tell whether a file is outside dispatch-ray and the folders of the running Python."""
    ours = f"{os.sep}dispatch_kernels{os.sep}" in file
    return not (ours or file.startswith((*_python_folders(), "<frozen")))


def is_users_source(file: object, rule: FileRule = is_users_file) -> TypeGuard[str]:
    return isinstance(file, str) and file.endswith(".py") and rule(file)


@cache
def _python_folders() -> tuple[str, ...]:
    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "scripts")]
    folders = (*standard, *site.getsitepackages(), site.getusersitepackages())
    return tuple(f"{folder}{os.sep}" for folder in (*folders, Path(__file__).parents[2]))


def _belongs_to_a_distribution(file: str) -> bool:
    """Tell whether an installer put the file on the import path, as `pip install --target` does."""
    for entry in sys.path:
        with suppress(OSError):
            folder = Path(entry).absolute()
            if file.startswith(prefix := f"{folder}{os.sep}"):
                name = file.removeprefix(prefix).partition(os.sep)[0]
                if name in _installed_names(folder, folder.stat().st_mtime_ns):
                    return True
    return False


@lru_cache(maxsize=256)
def _installed_names(folder: Path, modified: int) -> frozenset[str]:
    """Return the files and packages that were installed in a folder. `modified` renews the cache.

    The folder may also hold the user's own modules. An `.egg-info` does not count, because an
    editable install leaves one beside the user's sources.
    """
    return frozenset(name for each in folder.glob("*.dist-info") for name in _names_in(each))


def _names_in(metadata: Path) -> Iterator[str]:
    for line in _lines(metadata / "RECORD"):
        yield line.partition(",")[0].partition("/")[0]
    for name in _lines(metadata / "top_level.txt"):  # Some package managers delete `RECORD`.
        yield from (name, f"{name}.py")


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text("utf-8", errors="replace").splitlines()
    except OSError:
        return []
