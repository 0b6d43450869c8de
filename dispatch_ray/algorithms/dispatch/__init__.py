"""Algorithms for economic dispatch alone."""

ALGORITHMS = {
    "singular-ga": "singular_ga:SingularGA",
    "tempering": "tempering:Tempering",
    "dga": "dga:DirectedGA",
    "adga": "dga:AdaptiveDirectedGA",
}
