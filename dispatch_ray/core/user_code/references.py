"""Gives a user's object a reference, such as `file.py:name`, and finds the object again.

A stored job holds such a reference, and never the object itself.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from shlex import quote
from typing import Any, TypeGuard

from dispatch_ray.core.errors import InputError, unknown_name
from dispatch_ray.core.user_code.files import (
    FILE_REFERENCE,
    loaded_modules,
    names_a_file,
    run_file,
    users_modules,
)

_objects_by_reference: dict[str, Any] = {}
_supplied_objects: ContextVar[tuple[Any, ...]] = ContextVar("supplied", default=())


def is_reference(text: object) -> TypeGuard[str]:
    """Tell whether `reference_for` could have returned this."""
    return isinstance(text, str) and (names_a_file(text) or bool(re.search(r"#\d+$", text)))


def load_object(source: str | os.PathLike[str]) -> Any:
    """Return the object of `file.py:name`. The file is run again only if it has changed."""
    found = FILE_REFERENCE.fullmatch(os.fspath(source))
    assert found
    file, name = found.groups()
    if not name:
        raise InputError(f"{file}: say which of its objects to use, as in {file}:name")
    path = Path(file).expanduser().absolute()
    names = vars(run_file(path, file))
    if name not in names:
        raise unknown_name("name", name, [n for n in names if not n.startswith("_")], file)
    _objects_by_reference[f"{path}:{name}"] = names[name]
    return names[name]


def reference_for(target: Any, name: str) -> str:
    """Return `file.py:name` if an imported file holds the object, or else a name for this process.

    The running script does not count as such a file, since importing it would run it again.
    """
    for reference, known in _objects_by_reference.items():
        if known is target:
            return reference
    for module in users_modules():
        for attribute, value in vars(module).items():
            if value is target:
                _objects_by_reference[reference := f"{module.__file__}:{attribute}"] = target
                return reference
    reference, copies = f"{name}#1", 1
    while reference in _objects_by_reference:
        copies += 1
        reference = f"{name}#{copies}"
    _objects_by_reference[reference] = target
    return reference


def known_object(reference: str) -> Any:
    """Return the object that this process has given that reference to, or None."""
    return _objects_by_reference.get(reference)


def reload_if_edited(reference: str) -> None:
    """Load an object from `file.py:name` again, if its file has been edited."""
    path = Path(reference.rpartition(":")[0])
    if path in loaded_modules() and path.is_file():
        load_object(reference)


def resolve_reference(reference: str, name: str) -> Any:
    """Return the object of a stored reference, or the one that is supplied in its place."""
    for target in _supplied_objects.get():
        if getattr(target, "name", None) == name:
            return target
    if reference in _objects_by_reference:
        return _objects_by_reference[reference]
    if names_a_file(reference):
        require_files([reference])
        return load_object(reference)
    raise InputError(
        f"{name} was defined in a script or a notebook, and code is not stored with a job."
        " Define it again, and call dispatch_ray.resume(directory, using=[it])."
        " If it is in a file now, add --using FILE.py:NAME to `dispatch-ray resume`."
    )


def require_files(references: Iterable[str]) -> None:
    """Refuse stored references whose files are gone, unless this process has loaded them."""
    unknown = [each for each in references if each not in _objects_by_reference]
    files = {each: each.rpartition(":")[0] for each in unknown if names_a_file(each)}
    # Unlike pathlib's, this test does not raise if a folder on the way may not be read.
    missing = {each: file for each, file in files.items() if not os.path.isfile(file)}  # noqa: PTH113
    if missing:
        flags = " ".join(f"--using {quote(Path(each).name)}" for each in missing)
        raise InputError(
            f"{', '.join(dict.fromkeys(missing.values()))}: there is no such file any more, and"
            " code is not stored with a job. Say where the code is now, as in"
            f" `dispatch-ray resume DIR {flags}`."
        )


@contextmanager
def supplying(targets: Iterable[Any]) -> Iterator[None]:
    """Use these objects in place of stored ones of the same name."""
    token = _supplied_objects.set(tuple(targets))
    try:
        yield
    finally:
        _supplied_objects.reset(token)
