"""Nested differential evolution with three populations (Segundo et al. 2012).

The leaders evolve, each keeps the reply that was found for it, and a third population is drawn
anew to find the reply to each trial. Nothing tests whether that search succeeded.
"""

import math

from dispatch_kernels.algorithms.degl import admit_trial, draw_trial, propose
from dispatch_kernels.arithmetic import clamp, copy
from dispatch_kernels.bilevel.outlining import keep_apart
from dispatch_kernels.bilevel.pairs import (
    admit_pair,
    assess_paid,
    beats,
    crown_trial,
    follower_box,
    judge,
    leader_box,
    leads,
    make_trial,
    squared_distance,
)
from dispatch_kernels.compiling import kernel, subroutine
from dispatch_kernels.ledger import begin_generation, end_generation
from dispatch_kernels.penalties import MODIFIED, fittest, precedes, write_key
from dispatch_kernels.records import Floats, Ledger
from dispatch_kernels.records.bilevel import Followers, Game, Leaders


@kernel
def evolve(game: Game, ledger: Ledger, leaders: Leaders, followers: Followers) -> None:
    ring, pairs, count = leaders.ring, leaders.pairs, leaders.score.size
    while begin_generation(ledger):
        first = ledger.tally.generation == 0
        for member in range(count):
            write_key(ring.values[member], ring.keys[member], MODIFIED)
        best = fittest(ring.keys[:count])
        for member in range(count):
            guide = -1 if first else best
            make_trial(leader_box(game), ring, leaders.settings, member, guide, ledger.rng)
            copy(ring.x[count], pairs[count])
            if not game.exact:
                _reply(game, ledger, pairs, followers, 0 if first else followers.seeds)
            if not judge(game, ledger, leaders.evaluations, pairs[count:], ring.values[count], 0.0):
                break
            if leads(ledger, leaders):
                crown_trial(ledger, leaders)
            if beats(ring, member) or first:
                admit_pair(leaders, member)
            if precedes(ring.keys[member], ring.keys[best]):
                best = member
        end_generation(ledger)


@subroutine
def _reply(game: Game, ledger: Ledger, pairs: Floats, followers: Followers, seeds: int) -> None:
    """Complete the last pair, starting from the replies to the `seeds` nearest leaders."""
    keep_apart()
    ring, box, distance = followers.ring, follower_box(game), followers.distance
    pair, count, split = pairs[distance.size :], len(followers.ring.x) - 1, game.split
    for leader in range(distance.size):
        distance[leader] = squared_distance(pair[0, :split], pairs[leader])
    settings, rng, trial, reply = followers.settings, ledger.rng, ring.x[count], pair[0, split:]
    best, generation, improved = 0, -1, 0
    while generation < followers.generations and generation - improved < followers.stall:
        first = generation < 0
        for member in range(count):
            if first:
                draw_trial(box, ring, rng)
            else:
                propose(ring, settings, member, best, rng)
            if first and member < seeds:
                nearest = 0
                for leader in range(distance.size):
                    nearest = leader if distance[leader] < distance[nearest] else nearest
                distance[nearest] = math.inf
                copy(pairs[nearest, split:], trial)
            for gene in range(trial.size):
                reply[gene] = trial[gene] = clamp(trial[gene], box.lower[gene], box.upper[gene])
            if not assess_paid(game.follower, ledger, pair, ring.values[count:]):
                return
            if beats(ring, member) or first:
                if precedes(ring.keys[count], ring.keys[best]):
                    best, improved = member, max(generation, 0)
                admit_trial(ring, member)
        generation += 1
    copy(ring.x[best], reply)
