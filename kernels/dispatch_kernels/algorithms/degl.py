"""Differential evolution with a Laplace scale factor, a penalty and immediate replacement.

The donor is that of DE/rand/1, or of DEGL with its self-adaptive weight (Das et al. 2009).
"""

from dispatch_kernels.algorithms.de import three_others
from dispatch_kernels.algorithms.operators import cross_binomially, uniform_gene
from dispatch_kernels.arithmetic import clamp, copy
from dispatch_kernels.compiling import inline, kernel, subroutine
from dispatch_kernels.ledger import begin_generation, end_generation, has_budget, record
from dispatch_kernels.penalties import (
    ADAPTIVE,
    fittest,
    precedes,
    write_adaptive_keys,
    write_key,
    write_keys,
)
from dispatch_kernels.problem import Data, assess, score_of
from dispatch_kernels.records import UNDEFINED, Floats, Ledger, Words
from dispatch_kernels.records.algorithms import Ring, RingSettings
from dispatch_kernels.rng import another, below, laplace, uniform

LEAST_WEIGHT, MOST_WEIGHT = 0.05, 0.95


@kernel
def evolve(
    problem: Data, ledger: Ledger, ring: Ring, settings: RingSettings, score: Floats
) -> None:
    """`score` is kept up for migration, and steers nothing."""
    rng, trial = ledger.rng, score.size
    while begin_generation(ledger):
        first = ledger.tally.generation == 0
        write_keys(ring.values[:trial], ring.keys, ring.scratch, settings.penalty)
        best = fittest(ring.keys[:trial])
        for member in range(trial):
            if not has_budget(ledger):
                break
            if first:
                draw_trial(problem, ring, rng)
            else:
                propose(ring, settings, member, best, rng)
            assess(problem, ring.x[trial:], ring.values[trial:], rng)
            found = record(ledger, ring.x[trial], score_of(ring.values[trial]))
            ledger.tally.undefined += found == UNDEFINED
            if trial_wins(ring, settings, member) or first:
                admit_trial(ring, member)
                score[member] = found
            if settings.penalty == ADAPTIVE:
                best = fittest(ring.keys[:trial])
            elif precedes(ring.keys[member], ring.keys[best]):
                best = member
        end_generation(ledger)


@inline
def draw_trial(problem: Data, ring: Ring, rng: Words) -> None:
    for gene in range(ring.x.shape[1]):
        ring.x[-1, gene] = uniform_gene(problem, gene, rng)
    ring.weight[-1] = LEAST_WEIGHT + (MOST_WEIGHT - LEAST_WEIGHT) * uniform(rng)


@subroutine
def propose(ring: Ring, settings: RingSettings, member: int, best: int, rng: Words) -> None:
    """Write a member's trial, which may lie outside the box, and its weight to the last row."""
    x, count = ring.x, len(ring.x) - 1
    own, donor, scale = x[member], x[count], settings.spread * laplace(rng)
    base, plus, minus = three_others(rng, count, member)
    if settings.radius == 0:
        for gene in range(own.size):
            donor[gene] = x[base, gene] + scale * (x[plus, gene] - x[minus, gene])
    else:
        weights = ring.weight
        weight = weights[best] - weights[member] + weights[plus] - weights[minus]
        weights[count] = weight = clamp(weights[member] + scale * weight, LEAST_WEIGHT, MOST_WEIGHT)
        leader, near, other = _neighbours(ring.keys[:count], member, settings.radius, rng)
        for gene in range(own.size):
            wide = x[best, gene] + x[plus, gene] - x[minus, gene]
            local = x[leader, gene] + x[near, gene] - x[other, gene]
            donor[gene] = own[gene] + scale * (local + weight * (wide - local) - own[gene])
    cross_binomially(own, donor, settings.crossover_rate, rng)


@inline
def trial_wins(ring: Ring, settings: RingSettings, member: int) -> bool:
    """Key the assessed trial, and say whether it is strictly better than a member."""
    if settings.penalty == ADAPTIVE:
        write_adaptive_keys(ring.values, ring.keys, ring.scratch)
    else:
        write_key(ring.values[-1], ring.keys[-1], settings.penalty)
    return precedes(ring.keys[-1], ring.keys[member])


@inline
def admit_trial(ring: Ring, member: int) -> None:
    copy(ring.x[-1], ring.x[member])
    copy(ring.values[-1], ring.values[member])
    copy(ring.keys[-1], ring.keys[member])
    ring.weight[member] = ring.weight[-1]


@inline
def _neighbours(keys: Floats, member: int, radius: int, rng: Words) -> tuple[int, int, int]:
    """Return the best of a member's neighbourhood, and two different neighbours."""
    count, leader = len(keys), member
    for offset in range(-radius, radius + 1):
        neighbour = _around(member + offset, count)
        if precedes(keys[neighbour], keys[leader]):
            leader = neighbour
    near = below(rng, 2 * radius)
    other = another(rng, 2 * radius, near)
    near, other = near - radius + (near >= radius), other - radius + (other >= radius)
    return leader, _around(member + near, count), _around(member + other, count)


@inline
def _around(place: int, count: int) -> int:
    return place + count * ((place < 0) - (place >= count))
