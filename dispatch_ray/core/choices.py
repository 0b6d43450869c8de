"""Choices and defaults that both the options and the lower layers need.

They have their own module so that `--help` does not import NumPy.
"""

from typing import Literal

DEFAULT_STORE = "mlflow_runs"

Topology = Literal["ring", "full", "torus", "random", "none"]
Emigration = Literal["best", "random"]
Replacement = Literal["worst", "random"]

TOLERANCE = 1e-6
"""The largest violation that a feasible answer may have, in the constraint's own unit."""
