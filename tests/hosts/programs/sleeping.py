"""A model that sleeps while its host has the file `~/slow`, so a job outlasts any number of faults.

Sleeping stands in for the cores that a test machine lacks. It does not change the values.
"""

import os
import time
from pathlib import Path

import dispatch_ray

HOME = "/mnt/home"


def sphere(x):
    if os.access(f"{HOME}/slow", os.F_OK):
        Path(HOME, f"evaluating-{os.getpid()}").touch()
        time.sleep(0.05)
    return float(x @ x)


model = dispatch_ray.Model(sphere, [(-5, 5)] * 30)
