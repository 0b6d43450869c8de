"""The evolution strategy of Borges (2024, Algorithm 4), with constant or adaptive mutation."""

from dispatch_kernels.algorithms.mutation import mutate, replace, update_means
from dispatch_kernels.algorithms.operators import start_uniformly, tournament
from dispatch_kernels.arithmetic import copy
from dispatch_kernels.compiling import kernel
from dispatch_kernels.ledger import begin_generation, end_generation, evaluate_batch
from dispatch_kernels.problem import Data
from dispatch_kernels.records import Integers, Ledger, Population
from dispatch_kernels.records.algorithms import Mutation
from dispatch_kernels.rng import uniform


@kernel
def evolve(
    problem: Data, ledger: Ledger, population: Population, mutation: Mutation, parents: Integers
) -> None:
    """`parents` is scratch, with a place for each member."""
    rng, score = ledger.rng, population.score
    while begin_generation(ledger):
        if ledger.tally.generation == 0:
            start_uniformly(problem, ledger, population)
        else:
            children = 0
            for _ in range(score.size):
                if uniform(rng) < mutation.rate:
                    parent, x = tournament(score, rng), population.trial[children]
                    copy(population.x[parent], x)
                    mutate(problem, ledger, mutation, x, parent, score[parent])
                    parents[children] = parent
                    children += 1
            evaluate_batch(problem, ledger, population.trial[:children], population.trial_score)
            for child in range(children):
                if population.trial_score[child] <= score[parents[child]]:
                    replace(population, mutation, child, parents[child])
        update_means(population, mutation, ledger.tally.generation)
        end_generation(ledger)
