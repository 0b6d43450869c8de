"""Proves the optimum of a dispatch problem, or bounds it. See docs/proofs.md."""

from dispatch_ray.problems.dispatch.proof.driver import prove_system

__all__ = ["prove_system"]
