"""Algorithms for economic dispatch alone."""

ALGORITHMS = {
    "singular-ga": "singular_ga:SingularGA",
    "dga": "dga:DirectedGA",
    "adga": "dga:AdaptiveDirectedGA",
}
