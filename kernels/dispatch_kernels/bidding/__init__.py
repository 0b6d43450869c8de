"""Kernels for strategic bidding."""
