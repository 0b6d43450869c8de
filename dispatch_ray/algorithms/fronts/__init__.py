"""Algorithms for several objectives."""

ALGORITHMS = {
    "nsga2": "nsga2:Nsga2",
    "omopso": "omopso:Omopso",
    "mosade": "mosade:Mosade",
    "moem": "moem:Moem",
    "emoem": "moem:EnhancedMoem",
}
