"""Collects the source text of a user's module and of all their modules that it imports.

The import statements are parsed and never run. So the result is the same before and after the call
of a function that contains an import.
"""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from dispatch_ray.core.user_code.files import source_of
from dispatch_ray.core.user_code.libraries import FileRule, is_users_source


class _ParsedModule(NamedTuple):
    text: str
    imports: tuple[str, ...]


def source_texts(module_names: set[str], rule: FileRule) -> set[str]:
    """Return the texts without comments and layout. Installed libraries are ignored."""
    texts, seen, pending = set(), set(), list(module_names)
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        if parent := name.rpartition(".")[0]:
            pending.append(parent)
        if found := _read_module(name, rule):
            source, package = found
            texts.add(_parse(source).text)
            for imported in _parse(source).imports:
                with suppress(ImportError):  # a relative import that cannot be resolved
                    pending.append(resolve_name(imported, package))
    return texts


def _read_module(name: str, rule: FileRule) -> tuple[bytes, str | None] | None:
    """Return the source of a user's module, and the package that its relative imports start at."""
    if (module := sys.modules.get(name)) is not None:
        source = source_of(module, rule)
        return None if source is None else (source, vars(module).get("__package__"))
    top, *parts = name.split(".")
    with suppress(ImportError, ValueError, OSError):
        spec = find_spec(top)
        for part in parts:
            folders = spec and spec.submodule_search_locations
            spec = (
                PathFinder.find_spec(f"{spec.name}.{part}", folders) if spec and folders else None
            )
        if spec and is_users_source(spec.origin, rule):
            return Path(spec.origin).read_bytes(), spec.parent
    return None


@lru_cache(maxsize=256)
def _parse(source: bytes) -> _ParsedModule:
    """Parse a module, without its `__main__` block, which is not a part of what it defines."""
    try:
        statements = [(ast.unparse(each), each) for each in ast.parse(source).body]
    except (SyntaxError, ValueError, RecursionError):
        return _ParsedModule(ascii(source), ())
    kept = [each for text, each in statements if not text.startswith("if __name__ == '__main__':")]
    imports = (name for each in kept for name in _imported_names(each))
    return _ParsedModule("\n".join(map(ast.unparse, kept)), tuple(imports))


def _imported_names(statement: ast.stmt) -> Iterator[str]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            # Each imported name may be a submodule. If it is not, its parent is still visited.
            prefix = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (prefix + alias.name for alias in node.names)
