"""The tables in which a run records its progress. Checkpoints store their columns in order."""

from enum import IntEnum


class Improvement(IntEnum):
    """The columns of a run's improvements, with a row each time an island's best improves."""

    ISLAND = 0
    GENERATION = 1
    EVALUATIONS = 2
    BEST_SCORE = 3


class Timing(IntEnum):
    """The columns of a run's timing, which has a row for some of its generations.

    Each row gives the time at which the slowest island had finished that generation.
    """

    GENERATION = 0
    SECONDS = 1  # of searching, without compiling and without interruptions
    UNIX_TIME = 2


class IslandSample(IntEnum):
    """The columns of a run's samples, which describe each island at the end of some epochs."""

    ISLAND = 0
    GENERATION = 1
    DIVERSITY = 2  # see `Algorithm.diversity`
    ACCEPTED_MIGRANTS = 3  # since the run began
