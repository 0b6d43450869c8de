"""Curves, convergence rates, rank tests and their figures."""
