"""Where a stored job's models and methods are now.

A request names each of them by a reference, such as `/old/folder/file.py:name`. The stored request
never changes. When `resume` is told a new place, it notes that beside the request, and the request
is rewritten in memory whenever the job is restored.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.user_code import load_object, names_a_file, reference_for
from dispatch_ray.core.user_code.references import is_reference
from dispatch_ray.store.folders import JobFolder


def references_in(request: dict[str, Any]) -> dict[str, str]:
    """Return the name of each user's object in a request, by its reference."""
    return dict(_references(request))


def _references(tree: Any) -> Iterator[tuple[str, str]]:
    """Cases name a user's object under `source`, and searches under `sources`."""
    if isinstance(tree, dict):
        if is_reference(tree.get("source")) and "name" in tree:
            # A level of a bilevel problem has the name of the whole model under `model`.
            yield tree["source"], tree["model" if "model" in tree else "name"]
        if isinstance(tree.get("sources"), dict):
            yield from ((source, name) for name, source in tree["sources"].items())
        # The `source` in a case's label is a citation.
        tree = [branch for key, branch in tree.items() if key != "label"]
    for branch in tree:
        if isinstance(branch, dict | list):
            yield from _references(branch)


def match_supplied(folder: JobFolder, using: Any) -> dict[str, str]:
    """Return the reference of each object in `using`, by the stored reference that it replaces."""
    if using is None:
        return {}
    stored = references_in(folder.job)
    moves: dict[str, str] = {}
    for given in using if isinstance(using, list | tuple) else [using]:
        if isinstance(given, str | os.PathLike) and not names_a_file(given):
            raise InputError(f"--using takes FILE.py:NAME, not {os.fspath(given)!r}")
        target = load_object(given) if names_a_file(given) else given
        name = getattr(target, "name", None)
        label = f"--using {given if names_a_file(given) else name or type(given).__name__}"
        candidates = [source for source, its_name in stored.items() if its_name == name]
        if not candidates:
            raise InputError(f"{label}: {_why_unmatched(name, stored)}")
        reference = reference_for(target, str(name))
        source = _closest(candidates, reference, label)
        if moves.setdefault(source, reference) != reference:
            raise InputError(f"{label}: another object is also given for {name}. Give only one.")
    return moves


def _why_unmatched(name: object, stored: Mapping[str, str]) -> str:
    if not stored:
        return "this job has no model or method of your own. Resume it without --using."
    cause = "it is not a model or a method"
    if isinstance(name, str):
        cause = f"this job has no model or method with the name {name!r}"
    own = ", ".join(f"{each!r} (from {Path(source).name})" for source, each in stored.items())
    return f"{cause}. The job needs {own}."


def _closest(candidates: list[str], reference: str, label: str) -> str:
    """Choose among stored objects of one name, by how much of the end of their paths agrees."""

    def agreement(source: str) -> int:
        old, new = Path(source).parts, Path(reference).parts
        return sum(old[-count:] == new[-count:] for count in range(1, len(old) + 1))

    most = max(map(agreement, candidates))
    closest = [source for source in candidates if agreement(source) == most]
    if len(closest) > 1:
        raise InputError(
            f"{label}: it could stand for {' or '.join(closest)}, which have the same name."
            " Give the file and its object the names that they had when the job began."
        )
    return closest[0]


def relocated(folder: JobFolder, moves: Mapping[str, str]) -> JobFolder:
    """Return the folder with a request that has the remembered places, and then these moves."""
    moves = {**folder.code_locations(), **moves}
    return JobFolder(folder.path, rewritten(folder.job, moves)) if moves else folder


def rewritten(tree: Any, moves: Mapping[str, str]) -> Any:
    """Return a copy of a request, or of a part of one, with these references replaced."""
    if isinstance(tree, dict):
        return {key: rewritten(branch, moves) for key, branch in tree.items()}
    if isinstance(tree, list):
        return [rewritten(branch, moves) for branch in tree]
    return moves.get(tree, tree) if isinstance(tree, str) else tree


def remember(folder: JobFolder, moves: Mapping[str, str]) -> None:
    """Note the new places for later commands. An object that is in no file has no lasting place."""
    if files := {source: moved for source, moved in moves.items() if names_a_file(moved)}:
        folder.add_code_locations(files)
