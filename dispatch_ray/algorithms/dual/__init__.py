"""Methods for a convex function that is known through an oracle, such as a Lagrangian dual."""

ALGORITHMS = {
    "proximal": "proximal:ProximalBundle",
    "level": "level:LevelBundle",
    "doubly-stabilised": "doubly_stabilised:DoublyStabilisedBundle",
    "cutting-planes": "cutting_planes:CuttingPlanes",
    "subgradient": "subgradient:Subgradient",
}
