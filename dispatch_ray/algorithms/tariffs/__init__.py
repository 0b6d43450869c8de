"""Algorithms for time-of-use tariffs alone."""

ALGORITHMS = {
    "h-blea-restarts": "hblea:RestartingHybridEvolution",
    "h-blea": "hblea:HybridEvolution",
    "blea": "blea:NestedEvolution",
    "blpso": "blpso:NestedSwarms",
    "bl-moea": "blea:TwoObjectiveEvolution",
    "bl-mopso": "blpso:TwoObjectiveSwarms",
}
