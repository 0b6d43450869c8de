"""Reads networks. Each format's reader makes a draft, and one routine checks and finishes it."""

from dispatch_ray.problems.network.reading.case import read_case

__all__ = ["read_case"]
