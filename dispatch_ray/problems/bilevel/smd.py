"""SMD1 to SMD12 (Sinha, Malo and Deb 2014) in NumPy, for the check, and their boxes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.bilevel.formulas import Values

Bounds = list[tuple[float, float]]

_OPEN = 1e-5  # kept from the end of an open interval
_WIDE, _NEGATIVE, _UNIT = (-5.0, 10.0), (-5.0, 1.0), (-1.0, 1.0)
_ANGLE, _POSITIVE = (_OPEN - math.pi / 2, math.pi / 2 - _OPEN), (_OPEN, math.e)

# For each problem: how far a linking pair is from agreeing, and the bounds of its two variables.
_LINKS: dict[int, tuple[Callable[[Any, Any], Any], tuple[float, float], tuple[float, float]]] = {
    1: (lambda x, y: x - np.tan(y), _WIDE, _ANGLE),
    2: (lambda x, y: x - np.log(y), _NEGATIVE, _POSITIVE),
    3: (lambda x, y: x**2 - np.tan(y), _WIDE, _ANGLE),
    4: (lambda x, y: abs(x) - np.log1p(y), _UNIT, (0.0, math.e)),
    5: (lambda x, y: abs(x) - y**2, _WIDE, _WIDE),
    6: (lambda x, y: x - y, _WIDE, _WIDE),
    7: (lambda x, y: x - np.log(y), _NEGATIVE, _POSITIVE),
    8: (lambda x, y: x - y**3, _WIDE, _WIDE),
    9: (lambda x, y: x - np.log1p(y), _NEGATIVE, (_OPEN - 1, math.e - 1)),
    10: (lambda x, y: x - np.tan(y), _WIDE, _ANGLE),
    11: (lambda x, y: x - np.log(y), _UNIT, (1 / math.e, math.e)),
    12: (lambda x, y: x - np.tan(y), _UNIT, (_OPEN - math.pi / 4, math.pi / 4 - _OPEN)),
}


def smd_bounds(number: int, dimension: int) -> tuple[Bounds, Bounds]:
    """The leader has half of the variables, and half of its own are links, both rounded down."""
    leaders, (_, above, below) = dimension // 2, _LINKS[number]
    links, followers = leaders // 2, dimension - leaders
    return (
        [_WIDE] * (leaders - links) + [above] * links,
        [_WIDE] * (followers - links) + [below] * links,
    )


def smd(number: int, x: Floats, y: Floats) -> Values:
    links = len(x) // 2
    x1, x2, y1, y2 = x[:-links], x[-links:], y[:-links], y[-links:]
    gaps = _LINKS[number][0](x2, y2)
    strain = _squares(gaps)
    leader: list[Any] = [_squares(x) - _squares(y1) - strain]
    follower: list[Any] = [_squares(x1) + _squares(y1) + strain]
    if number in (1, 3):
        leader = [_squares(x) + _squares(y1) + strain]
    if number in (3, 4):
        follower[0] += (1 - np.cos(2 * np.pi * y1)).sum(axis=0)
    if number in (5, 8):
        valley = _squares(y1[1:] - y1[:-1] ** 2) + _squares(y1[:-1] - 1)
        above, below = (_squares(x1),) * 2 if number == 5 else (_ackley(x1), abs(x1).sum(axis=0))
        leader, follower = [above - valley + _squares(x2) - strain], [below + valley + strain]
    if number == 6:
        firm, loose = np.split(y1, [(len(y1) - 1) // 2])
        leader = [_squares(x) - _squares(firm) + _squares(loose) - strain]
        follower = [_squares(x1) + _squares(firm) + _squares(loose[1::2] - loose[:-1:2]) + strain]
    if number == 7:
        leader = [_griewank(x1) - _squares(y1) + _squares(x2) - strain]
        follower = [(x1**3).sum(axis=0) + _squares(y1) + strain]
    if number == 9:
        leader.append(np.floor(_squares(x) + 0.5) - _squares(x))
        follower.append(np.floor(_squares(y) + 0.5) - _squares(y))
    if number in (10, 12):
        leader = [_squares(x - 2) + _squares(y1) - strain, *_other_cubes(x) - x]
        follower = [_squares(x1) + _squares(y1 - 2) + strain, *_other_cubes(y1) - y1]
    if number == 11:
        leader += list(links**-0.5 - gaps)
    if number == 12:
        leader = [leader[0] + np.tan(abs(y2)).sum(axis=0), *leader[1:], *-gaps]
    return leader, [*follower, 1 - strain] if number >= 11 else follower


def _squares(rows: Floats) -> Any:
    return (rows**2).sum(axis=0)


def _other_cubes(rows: Floats) -> Any:
    return (rows**3).sum(axis=0) - rows**3


def _griewank(rows: Floats) -> Any:
    roots = np.sqrt(np.arange(1, len(rows) + 1))[:, None]
    return 1 + _squares(rows) / 400 - np.cos(rows / roots).prod(axis=0)


def _ackley(rows: Floats) -> Any:
    funnel = 20 * np.exp(-0.2 * np.sqrt((rows**2).mean(axis=0)))
    return 20 + math.e - funnel - np.exp(np.cos(2 * np.pi * rows).mean(axis=0))
