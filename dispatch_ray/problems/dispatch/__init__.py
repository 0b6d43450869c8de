"""Non-convex economic dispatch."""
