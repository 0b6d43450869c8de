"""`run`: cases × algorithms × seeds, with tables, tests and plots."""

from dispatch_ray.studies.compare.figures import figures
from dispatch_ray.studies.compare.study import compute, run
from dispatch_ray.studies.compare.view import view

__all__ = ["compute", "figures", "run", "view"]
