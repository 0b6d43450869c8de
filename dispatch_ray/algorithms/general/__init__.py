"""Algorithms for any problem with one objective and a vector of real variables."""

ALGORITHMS = {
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
