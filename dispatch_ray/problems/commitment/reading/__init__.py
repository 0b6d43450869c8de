"""Reads commitment cases from tables and pglib-uc files, and schedules for them."""
