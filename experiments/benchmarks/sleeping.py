"""Objectives that sleep. They stand in for cores that the machine does not have."""

import os
import time

import dispatch_ray

SLOWDOWN = "BENCHMARK_SLOWDOWN"
"""The environment variable that makes a node slower by a factor."""


def sleeping_model(seconds: float) -> dispatch_ray.Model:
    def sphere(x):
        time.sleep(seconds * float(os.environ.get(SLOWDOWN, 1)))
        return float(x @ x)

    return dispatch_ray.Model(sphere, [(-5, 5)] * 10)
