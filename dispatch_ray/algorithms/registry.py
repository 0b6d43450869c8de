"""Finds an algorithm by name, importing only the one that is asked for."""

from importlib import import_module

from dispatch_ray.core.algorithm import Algorithm
from dispatch_ray.core.errors import unknown_name

ALGORITHMS = {
    "singular-ga": "singular_ga:SingularGA",
    "dga": "dga:DirectedGA",
    "adga": "dga:AdaptiveDirectedGA",
    "ga": "ga:GeneticAlgorithm",
    "aga": "ga:AdaptiveGA",
    "es": "es:EvolutionStrategy",
    "aes": "es:AdaptiveES",
    "de": "de:DifferentialEvolution",
    "cjade": "cjade:ChaoticJade",
    "pso": "pso:ParticleSwarm",
    "harmony": "harmony:HarmonySearch",
    "cmaes": "cma:CmaEs",
}


def find_algorithm(name: str, place: str = "") -> type[Algorithm]:
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS, place)
    module, _, class_name = ALGORITHMS[name].partition(":")
    found: type[Algorithm] = getattr(import_module(f"{__package__}.{module}"), class_name)
    return found
