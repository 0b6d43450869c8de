"""Tells numba where to cache a kernel, wherever the kernel's source file is.

numba's own locators name a folder after the absolute path of the source. On a Ray cluster that path
changes with every head, so every cluster would compile again.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numba


class ModuleLocator:
    """A locator for numba's option `CACHE_LOCATOR_CLASSES`. It has one folder for each module."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._folder = Path(getattr(numba.config, "CACHE_DIR", ""), function.__module__)
        self._line = function.__code__.co_firstlineno
        self._py_file = file  # numba reads this attribute when it warns.

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> bytes:
        """Hash the file, because it may have been edited since the cache folder was chosen."""
        return hashlib.sha256(Path(self._py_file).read_bytes()).digest()

    def get_disambiguator(self) -> str:
        return str(self._line)
