"""Proves the optimum of dispatch on a network, or bounds it. See docs/networks.md."""

from dispatch_ray.problems.network.proof.driver import prove_network

__all__ = ["prove_network"]
