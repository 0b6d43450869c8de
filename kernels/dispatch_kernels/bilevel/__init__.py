"""Searches in which a follower replies to each of a leader's candidates, and their test suites."""
