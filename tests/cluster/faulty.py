"""Algorithms that fail, in a module that the workers can import."""

import os

from dispatch_ray.algorithms.general.de import DifferentialEvolution


class Faulty(DifferentialEvolution):
    def step(self, problem, state):
        raise ZeroDivisionError("no step size")


class Fatal(DifferentialEvolution):
    def step(self, problem, state):
        os._exit(1)
