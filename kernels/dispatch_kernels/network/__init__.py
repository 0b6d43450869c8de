"""Dispatch on a lossy DC network."""
