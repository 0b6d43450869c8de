"""Reads dispatch systems, and answers to them, from files and from Python data."""

from dispatch_ray.problems.dispatch.reading.answer import read_dispatch
from dispatch_ray.problems.dispatch.reading.system import Reading, read_system

__all__ = ["Reading", "read_dispatch", "read_system"]
