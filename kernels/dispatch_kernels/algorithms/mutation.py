"""Gaussian mutation with the sigma rules of Borges (2024, chapter 5)."""

import math

from dispatch_kernels.algorithms.operators import admit
from dispatch_kernels.arithmetic import copy
from dispatch_kernels.compiling import inline, subroutine
from dispatch_kernels.problem import Data, term
from dispatch_kernels.records import Floats, Ledger, Population
from dispatch_kernels.records.algorithms import Mutation
from dispatch_kernels.rng import normal

CONSTANT, DISTANCE, ERROR, UNIT_ERROR, MEAN, STEP = range(6)
_GENERATIONS_BEFORE_MEAN = 50


@subroutine
def mutate(
    problem: Data, ledger: Ledger, mutation: Mutation, child: Floats, parent: int, score: float
) -> None:
    """Add noise to every gene. The child inherits its parent's history and score."""
    rule, history = mutation.rule, mutation.history
    if rule == MEAN and ledger.tally.generation <= _GENERATIONS_BEFORE_MEAN:
        rule = CONSTANT
    if rule == STEP and math.isnan(history[parent, 0]):
        rule = CONSTANT
    if rule == CONSTANT:
        for gene in range(child.size):
            child[gene] += mutation.sigma * normal(ledger.rng)
        return
    for gene in range(child.size):
        value, best = child[gene], mutation.optimum_x[gene]
        if rule == DISTANCE:
            sigma = value - best
        elif rule == ERROR:
            sigma = score - mutation.optimum_score
        elif rule == UNIT_ERROR:
            sigma = term(problem, gene, value) - term(problem, gene, best)
        elif rule == MEAN:
            sigma = value - history[parent, gene]
        else:
            sigma = 0.5 * (value - history[parent, gene])
        child[gene] += abs(sigma) * normal(ledger.rng)


@inline
def replace(population: Population, mutation: Mutation, child: int, member: int) -> None:
    """Admit a child. For the step rule, remember the last point that the member moved from."""
    if mutation.rule == STEP and population.trial_score[child] != population.score[member]:
        copy(population.x[member], mutation.history[member])
    admit(population, child, member)


@inline
def keep_best_two(
    population: Population, mutation: Mutation, mother: int, father: int, first_child: int
) -> None:
    """Leave the best two of two parents and their two children in the parents' places."""
    for child in range(first_child, first_child + 2):
        worse = mother if population.score[mother] > population.score[father] else father
        if population.trial_score[child] < population.score[worse]:
            replace(population, mutation, child, worse)


@inline
def update_means(population: Population, mutation: Mutation, generation: int) -> None:
    """For the mean rule, fold this generation into each member's running mean."""
    if mutation.rule == MEAN:
        for member in range(len(population.x)):
            for gene in range(population.x.shape[1]):
                value = population.x[member, gene]
                mean = mutation.history[member, gene] if generation else value
                mutation.history[member, gene] = mean + (value - mean) / (generation + 1)
