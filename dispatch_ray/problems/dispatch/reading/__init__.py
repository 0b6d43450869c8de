"""Reads dispatch systems, and answers to them, from files and from Python data."""
