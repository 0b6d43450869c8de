"""`tune`: an Optuna sweep over the workers. No other package imports Optuna."""

from dispatch_ray.studies.tune.figures import figures
from dispatch_ray.studies.tune.sweep import compute, tune
from dispatch_ray.studies.tune.view import view

__all__ = ["compute", "figures", "tune", "view"]
