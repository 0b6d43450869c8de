"""The Lagrangian branch and bound that proves a dispatch optimal. See docs/proofs.md."""
