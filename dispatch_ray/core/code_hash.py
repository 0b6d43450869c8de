"""A hash of a user's model or method, by which a resumed job detects that its code has changed.

The hash covers the user's functions and classes that the object refers to, and the text of their
files without comments and layout. Code from a script or a notebook has no such file, so its
bytecode and the constants that it reads are hashed instead.

Installed libraries are ignored, and so are values that can change while a job runs, such as a count
of calls or a cache. The parts are hashed as sets, so an object that is built on first use adds
nothing to the hash of the code that builds it.
"""

import dataclasses
import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from dispatch_ray.core.source_texts import source_texts
from dispatch_ray.core.user_code.files import source_of
from dispatch_ray.core.user_code.libraries import FileRule, is_users_file

_CONSTANT_TYPES = (bool, int, float, complex, str, bytes, type(None), type(...))
_MAX_CONTAINER_LENGTH = 1000  # A longer list is assumed to hold data, and no functions.


def code_hash(target: Any, rule: FileRule = is_users_file) -> str:
    """Return the hash of an object's code, in the files that `rule` takes for the user's own."""
    collector = _CodeCollector(rule)
    collector.visit(target)
    fixed = [text for name, text in collector.constants if name not in collector.reassigned]
    parts = sorted(source_texts(collector.modules, rule)), sorted(collector.code), fixed
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


class _CodeCollector:
    def __init__(self, rule: FileRule) -> None:
        self._rule = rule
        self.modules: set[str] = set()
        self.code: set[str] = set()  # the bytecode of the functions that have no file
        self.constants: list[tuple[str, str]] = []
        self.reassigned: set[str] = set()  # the names that some function assigns to
        self._functions: set[FunctionType] = set()
        self._seen: dict[tuple[int, bool], Any] = {}

    def visit(self, value: Any, name: str = "", is_fixed: bool = True) -> None:
        """Collect the code and the constants that a value refers to.

        `is_fixed` is false inside a list or an object, whose numbers may change during a run.
        """
        if isinstance(value, _CONSTANT_TYPES):
            if is_fixed:
                self.constants.append((name, _stable_repr(value)))
        elif isinstance(value, tuple):
            for item in value:
                self.visit(item, name, is_fixed)
        elif (id(value), is_fixed) not in self._seen:
            self._seen[id(value), is_fixed] = value
            self._visit_object(value, name, is_fixed)

    def _visit_object(self, value: Any, name: str, is_fixed: bool) -> None:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, FunctionType) and self._rule(value.__code__.co_filename):
            if is_fixed:  # a file's text does not say which of its functions is in use
                self.constants.append((name, value.__qualname__))
            self._visit_function(value)
        elif isinstance(value, type):
            self._visit_class(value)
        elif isinstance(value, MethodType):
            self.visit((value.__func__, value.__self__), name, is_fixed)
        elif isinstance(value, partial):
            self.visit((value.func, value.args, tuple(value.keywords.items())), name, is_fixed)
        elif isinstance(value, property):
            self.visit(value.fget, name, is_fixed)
        elif isinstance(value, cached_property):
            self.visit(value.func, name, is_fixed)
        elif isinstance(value, list | dict):
            if len(value) <= _MAX_CONTAINER_LENGTH:
                self.visit(tuple(value.values() if isinstance(value, dict) else value), name, False)
        else:
            attributes = _attributes(value)
            # numba and most decorators keep the function that they wrap under one of these names.
            wrapped = [attributes[key] for key in ("py_func", "__wrapped__") if key in attributes]
            self.visit(tuple(wrapped), name, is_fixed)
            if getattr(getattr(type(value), "__dataclass_params__", None), "frozen", False):
                # The fields of a frozen dataclass are fixed, but its cached properties are not.
                fields = [getattr(value, each.name, None) for each in dataclasses.fields(value)]
                self.visit(tuple(fields), name, is_fixed)
            if dataclasses.is_dataclass(value) or self._is_users_class(type(value)):
                self.visit((type(value), *attributes.values()), name, False)

    def _visit_function(self, function: FunctionType) -> None:
        if function in self._functions:
            return
        self._functions.add(function)
        module = sys.modules.get(function.__module__)
        has_no_source = module is None or source_of(module, self._rule) is None
        if has_no_source:
            self._visit_bytecode(function)
        else:
            self.modules.add(function.__module__)
        defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        self.visit(defaults, "", has_no_source)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # a cell that is not filled yet
                self.visit(cell.cell_contents, name, has_no_source)

    def _visit_bytecode(self, function: FunctionType) -> None:
        for code in _nested_code(function.__code__):
            literals = [
                _stable_repr(each) for each in code.co_consts if not isinstance(each, CodeType)
            ]
            self.code.add(ascii((code.co_code, code.co_names, literals)))
            for instruction in dis.get_instructions(code):
                if instruction.opname == "STORE_GLOBAL" or (
                    instruction.opname == "STORE_DEREF" and instruction.argval in code.co_freevars
                ):
                    self.reassigned.add(instruction.argval)
                elif instruction.opname == "IMPORT_NAME":
                    self.modules.add(instruction.argval)
                elif (
                    instruction.opname == "LOAD_GLOBAL"
                    and instruction.argval in function.__globals__
                ):
                    self.visit(function.__globals__[instruction.argval], instruction.argval)

    def _visit_class(self, cls: type) -> None:
        for base in filter(self._is_users_class, cls.__mro__):
            self.modules.add(base.__module__)
            self.visit(tuple(vars(base).values()), is_fixed=False)

    def _is_users_class(self, cls: type) -> bool:
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        return cls.__module__ == "__main__" or (isinstance(file, str) and self._rule(file))


def _attributes(value: Any) -> dict[str, Any]:
    if isinstance(value, staticmethod | classmethod):
        return {"__wrapped__": value.__func__}
    try:
        return dict(vars(value))
    except TypeError:
        return {}


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _stable_repr(constant: Any) -> str:
    if isinstance(constant, frozenset):  # its order differs from one process to the next
        return ascii(sorted(map(_stable_repr, constant)))
    return hex(constant) if isinstance(constant, int) else ascii(constant)
