"""Fast, checked and repeatable optimisation experiments on power systems.

The names below are the whole public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dispatch_ray.core.errors import DispatchRayError, InputError, Interrupted, RunError
from dispatch_ray.core.lazy import type_checking_imports
from dispatch_ray.core.result import Result
from dispatch_ray.core.version import VERSION as __version__

# `list` is left out, so that a star import does not hide the built-in.
__all__ = [
    "BilevelModel",
    "Case",
    "ConvexFunction",
    "DispatchRayError",
    "InputError",
    "Interrupted",
    "Island",
    "Method",
    "Model",
    "Range",
    "Result",
    "RunError",
    "__version__",
    "check",
    "export",
    "load",
    "load_case",
    "log",
    "prove",
    "report",
    "resume",
    "run",
    "solve",
    "tune",
    "ui",
    "worker_pool",
]

if TYPE_CHECKING:
    from dispatch_ray.algorithms.method import Island, Method
    from dispatch_ray.core.algorithm import Range
    from dispatch_ray.problems.case import Case
    from dispatch_ray.problems.user.bilevel_model import BilevelModel
    from dispatch_ray.problems.user.convex_function import ConvexFunction
    from dispatch_ray.problems.user.model import Model
    from dispatch_ray.studies.cases import export, load_case
    from dispatch_ray.studies.catalogue import catalogue as list
    from dispatch_ray.studies.check import check
    from dispatch_ray.studies.compare import run
    from dispatch_ray.studies.execution import worker_pool
    from dispatch_ray.studies.prove import prove
    from dispatch_ray.studies.report.command import report
    from dispatch_ray.studies.resume import load, log, resume
    from dispatch_ray.studies.solve import solve
    from dispatch_ray.studies.tune import tune
    from dispatch_ray.studies.ui import ui

    __all__ += ["list"]
else:  # A type checker must not see `__getattr__`, or it would accept any misspelt name.
    _DEFERRED = type_checking_imports(__file__)

    def __getattr__(name):
        if name not in _DEFERRED:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module, attribute = _DEFERRED[name]
        return getattr(import_module(module), attribute)

    def __dir__():
        return sorted({*__all__, *_DEFERRED})
