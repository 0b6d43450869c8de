"""Test problems as `BATCH` functions. A code chooses the problem within its suite."""
