"""Serialises a user's object for the workers, which may be unable to import the user's modules.

A module that is pickled by value travels with the object. Any other is pickled by reference, and
the worker has to import it.
"""

import pickle
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from types import ModuleType
from typing import Any

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.user_code.failures import describe_failure
from dispatch_ray.core.user_code.files import loaded_modules, users_modules


def pack(target: Any, name: str) -> bytes:
    """Serialise an object for a worker, with the code of each user's module that can be pickled."""
    required, helpers = list(loaded_modules().values()), _helper_modules()
    with suppress(Exception):
        return _dumps(target, required + helpers)
    try:
        packed = _dumps(target, required)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to Ray's workers: {describe_failure(error)}. Open files, locks"
            " and connections inside the function that uses them, or use --backend local."
        ) from error
    # Some helper cannot be pickled, but a worker may be able to import it. Add the others one by
    # one. Only a module that the pickle names can change it, so the rest need no attempt.
    by_value = required
    while helper := next((each for each in helpers if each.__name__.encode() in packed), None):
        helpers.remove(helper)
        with suppress(Exception):
            packed = _dumps(target, [*by_value, helper])
            by_value = [*by_value, helper]
    return packed


def _helper_modules() -> list[ModuleType]:
    """Return the user's modules that may travel, each before the modules that it imports.

    In this order, a failure is put down to the module that holds the cause, and not to its
    importer. A package with a compiled extension is left out, since it works only as a whole.
    """
    compiled = {
        name.partition(".")[0]
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and str(vars(module).get("__file__")).endswith(tuple(EXTENSION_SUFFIXES))
    }
    # Python moves a module to the end of `sys.modules` when its import is complete.
    modules = reversed(list(users_modules()))
    return [each for each in modules if each.__name__.partition(".")[0] not in compiled]


def _dumps(target: Any, by_value: Iterable[ModuleType]) -> bytes:
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for module in by_value:
            if module.__name__ in sys.modules and module.__name__ not in registered:
                registered.add(module.__name__)
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(target))


@lru_cache(maxsize=32)
def unpack(packed: bytes) -> Any:
    """Restore a packed object. The result is cached, so that a worker compiles it only once."""
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"your code needs a package that a worker lacks: {error}. Install it on every node."
            " A module of your own is sent to the workers, unless it holds an open file, a lock or"
            " a connection, or its package has compiled code."
        ) from error
