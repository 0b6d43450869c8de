"""Lists the consumer's schedules once, so that a reply is one pass over a short table.

Whether a schedule fits does not depend on the prices, and its bill depends only on the energy
that it uses in each period. So schedules of equal energy form a group with one spokesman.
"""

import math
from typing import NamedTuple

import numpy as np

from dispatch_kernels.records.tariffs import BLOCK, GROUP, KEY_MODULUS, Blocks, Household
from dispatch_kernels.tariffs.enumeration import enumerate_groups
from dispatch_ray.core.arrays import Floats, Integers
from dispatch_ray.problems.tariffs.model import POWER_SLACK_KW, SAME_DISCOMFORT, Tariff

MOST_SCHEDULES = 200_000_000
_LARGEST_TABLE = 2**20
_PROBES = 24


class Groups(NamedTuple):
    """The groups that some lawful prices may make efficient, by rising `level` of discomfort."""

    energy: Floats
    cost: Floats
    level: Integers
    starts: Integers
    fitting_schedules: int


def household(tariff: Tariff, fallback: Integers) -> Household:
    options, counts = tariff.options, tariff.start_counts
    used = np.arange(counts.max()) < counts[:, None]

    def by_appliance(values: np.ndarray) -> np.ndarray:
        table = np.zeros((*used.shape, *values.shape[1:]), values.dtype)
        table[used] = values
        return table

    with_base = options.load + np.outer(options.appliance == 0, tariff.base_load)
    return Household(
        first=tariff.first,
        options=counts,
        length=tariff.length,
        power=tariff.cycles,
        headroom=tariff.power_limit - tariff.base_load + POWER_SLACK_KW,
        energy=by_appliance(tariff.energy(with_base)),
        cost=by_appliance(tariff.purchase_cost(with_base)),
        discomfort=by_appliance(options.discomfort),
        key=by_appliance(_keys(tariff)),
        fallback=fallback - tariff.first,
        attitude=1.0 if tariff.optimistic else -1.0,
        tie=tariff.tie,
        load=np.zeros(tariff.period_of.size),
        charge=np.zeros(used.shape),
    )


def _keys(tariff: Tariff) -> Integers:
    """Hash each option's energy: whole steps of power times a random word for each period."""
    steps = np.round(tariff.cycles / (tariff.cycles.max() or 1.0) * 2**52).astype(np.int64)
    words = np.random.SeedSequence(0).generate_state(len(tariff.periods), np.uint64)
    by_slot = words.astype(object)[tariff.period_of]
    sums = [
        np.correlate(by_slot[tariff.first[j] - 1 : tariff.last[j]], cycle[:length].astype(object))
        for j, (cycle, length) in enumerate(zip(steps, tariff.length, strict=True))
    ]
    return (np.concatenate(sums) % KEY_MODULUS).astype(np.int64)


def list_groups(tariff: Tariff, home: Household) -> Groups | None:
    """Return None if there are too many schedules, or too many groups."""
    schedules = math.prod(home.options.tolist())
    if schedules > MOST_SCHEDULES:
        return None
    table = np.zeros(min(4 << schedules.bit_length(), _LARGEST_TABLE), GROUP).view(np.recarray)
    rooms = np.tile(home.headroom, (home.options.size, 1))
    fitting = enumerate_groups(home, table, rooms, np.empty_like(home.options))
    if fitting < 0:
        return None

    found = table[table["schedule"] > 0]
    found = found[np.lexsort((found["schedule"], found["discomfort"]))]
    level = np.r_[0, np.diff(found["discomfort"]) > SAME_DISCOMFORT].cumsum()
    place_values = np.r_[home.options[:0:-1].cumprod()[::-1], 1]
    option = (found["schedule"][:, None] - 1) // place_values % home.options
    energy = np.zeros((len(found), len(tariff.periods)))
    for j, chosen in enumerate(option.T):
        energy += home.energy[j, chosen]
    kept = _contenders(tariff, energy, level)
    starts = option[kept] + tariff.first
    return Groups(energy[kept], np.array(found["cost"][kept]), level[kept], starts, fitting)


def _contenders(tariff: Tariff, energy: Floats, level: Integers) -> Integers:
    """Drop each group that a few cheap ones, no less comfortable, beat at all lawful prices."""
    directions = np.random.default_rng(0).normal(size=(_PROBES, len(tariff.periods)))
    corners = tariff.dearest(directions)
    kept = np.arange(level.size)
    tried: set[int] = set()
    for prices in (corners.mean(axis=0), *corners):
        bills = energy[kept] @ prices
        comfortable = np.searchsorted(level[kept], 0, "right")
        for champion in {kept[bills.argmin()], kept[bills[:comfortable].argmin()]} - tried:
            tried.add(champion)
            beaten = tariff.highest_bill(energy[champion] - energy[kept]) < -10 * tariff.tie
            kept = kept[~(beaten & (level[kept] >= level[champion]))]
    return kept


def into_blocks(groups: Groups) -> Blocks:
    """A short block repeats its groups."""
    starts = np.unique(groups.level, return_index=True)[1]
    levels = np.split(np.arange(groups.level.size), starts[1:])
    parts = [_neighbours(groups.energy, members) for members in levels]
    members = np.array([np.resize(block, BLOCK) for blocks in parts for block in blocks])
    energy = groups.energy[members]
    least, most = energy.min(axis=1), energy.max(axis=1)
    return Blocks(
        energy=np.ascontiguousarray(energy.transpose(0, 2, 1)),
        cost=groups.cost[members],
        starts=groups.starts[members].astype(float),
        centre=np.ascontiguousarray((most + least).T / 2),
        radius=np.ascontiguousarray((most - least).T / 2),
        levels=np.cumsum([0, *map(len, parts)]),
    )


def _neighbours(energy: Floats, members: Integers) -> list[Integers]:
    """Halve the groups along their widest period until each part fits a block."""
    if members.size <= BLOCK:
        return [members]
    own = energy[members]
    members = members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    middle = BLOCK * math.ceil(members.size / (2 * BLOCK))
    return _neighbours(energy, members[:middle]) + _neighbours(energy, members[middle:])
