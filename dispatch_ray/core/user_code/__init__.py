"""Loads a user's object from `file.py:name`, finds it again, and sends it to workers."""

from dispatch_ray.core.user_code.failures import describe_failure
from dispatch_ray.core.user_code.files import names_a_file
from dispatch_ray.core.user_code.packing import pack, unpack
from dispatch_ray.core.user_code.references import (
    load_object,
    reference_for,
    resolve_reference,
    supplying,
)

__all__ = [
    "describe_failure",
    "load_object",
    "names_a_file",
    "pack",
    "reference_for",
    "resolve_reference",
    "supplying",
    "unpack",
]
