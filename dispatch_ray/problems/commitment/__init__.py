"""Thermal unit commitment: which units run in each hour, and at what output."""
