"""Loads the built-in tables."""

from dataclasses import replace

from tests.support import case


def builtin_system(name, demand):
    return replace(case(name).system, demand_mw=demand)
