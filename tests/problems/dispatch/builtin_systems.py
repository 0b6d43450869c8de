"""Loads the built-in tables."""

from tests.support import case


def builtin_system(name, demand):
    return case(name, demand=demand).system
