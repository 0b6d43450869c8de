"""Algorithms for problems with a leader and a follower."""

ALGORITHMS = {
    "verified-de": "verified:VerifiedDE",
    "nested-de": "nested:NestedDE",
    "coevolution": "coevolution:Coevolution",
    "mo-blpso": "swarm:BilevelSwarm",
    "blemo": "blemo:Blemo",
}
