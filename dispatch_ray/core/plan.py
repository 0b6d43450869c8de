"""Everything that decides a run's result, apart from its case and its seed."""

from dataclasses import dataclass

from dispatch_ray.core.algorithm import Algorithm, Optimum
from dispatch_ray.core.choices import Emigration, Replacement, Topology


@dataclass(frozen=True)
class Budget:
    """When a run stops: at the first of these limits. `target` is a score."""

    generations: int | None = None
    evaluations: int | None = None
    time_limit: float | None = None
    target: float | None = None
    stagnation: int | None = None


@dataclass(frozen=True)
class Archipelago:
    """The number of islands, and how they exchange migrants."""

    islands: int = 1
    topology: Topology = "ring"
    migrate_every: int = 500
    migrants: int = 2
    emigrate: Emigration = "best"
    replace: Replacement = "worst"
    migration_delay: int = 0


@dataclass(frozen=True)
class Plan:
    """Island i runs `algorithms[i % len(algorithms)]`."""

    algorithms: tuple[Algorithm, ...]
    budget: Budget
    archipelago: Archipelago
    optimum: Optimum | None = None

    @property
    def needs_optimum(self) -> bool:
        return any(algorithm.needs_optimum for algorithm in self.algorithms)

    @property
    def migrates(self) -> bool:
        return self.archipelago.islands > 1 and self.archipelago.topology != "none"
