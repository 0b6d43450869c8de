"""Kernels for time-of-use tariffs."""
