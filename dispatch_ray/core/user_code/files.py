"""Runs a user's files as modules, and remembers the text that each module was run from."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.user_code.failures import describe_failure
from dispatch_ray.core.user_code.libraries import FileRule, is_users_source

FILE_REFERENCE = re.compile(r"(.+\.py)(?::([^/\\:,]*))?", re.DOTALL)

_loaded_files: dict[Path, tuple[bytes, ModuleType]] = {}
_imported_sources: dict[str, tuple[object, bytes | None]] = {}


def names_a_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and bool(
        FILE_REFERENCE.fullmatch(os.fspath(source))
    )


def run_file(path: Path, display_name: str) -> ModuleType:
    """Return the file as a module. It is run again only if it has changed."""
    try:
        text = path.read_bytes() if path.is_file() else None
    except (OSError, ValueError) as error:
        raise InputError(f"{display_name}: cannot be read ({error})") from None
    if text is None:
        raise InputError(f"{display_name}: there is no such file")
    if path in _loaded_files and _loaded_files[path][0] == text:
        return _loaded_files[path][1]
    module = ModuleType(_module_name(path))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise InputError(f"{display_name}: running it raised {describe_failure(error)}") from error
    _loaded_files[path] = text, module
    return module


def _module_name(path: Path) -> str:
    """Return the name that importing the file would give it, unless another module has that."""
    if path.stem.isidentifier():
        if path.stem in sys.modules:
            owner_file = getattr(sys.modules[path.stem], "__file__", None)
        else:
            spec = find_spec(path.stem)
            owner_file = spec.origin if spec else str(path)
        if owner_file == str(path):
            return path.stem
    return f"user_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"


def source_of(module: ModuleType, rule: FileRule) -> bytes | None:
    """Return the source that a user's module was run from, even if its file has changed since.

    The running script gives None, because it also holds the calls that start and resume a job.
    """
    file = vars(module).get("__file__")
    if module.__name__ == "__main__" or not is_users_source(file, rule):
        return None
    text, loaded = _loaded_files.get(Path(file), (None, None))
    if loaded is module:
        return text
    # Importing a module again gives it a new `__spec__`.
    if file not in _imported_sources or _imported_sources[file][0] is not module.__spec__:
        text = Path(file).read_bytes() if Path(file).is_file() else None
        _imported_sources[file] = module.__spec__, text
    return _imported_sources[file][1]


def loaded_modules() -> dict[Path, ModuleType]:
    """Return the modules that `run_file` has made."""
    return {path: module for path, (_, module) in _loaded_files.items()}


def users_modules() -> Iterator[ModuleType]:
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if is_users_source(file) and name == module.__name__ != "__main__":
            yield module
