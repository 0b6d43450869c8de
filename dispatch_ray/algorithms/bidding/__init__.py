"""Algorithms for strategic bidding alone."""

ALGORITHMS = {"bidding-ga": "ga:BiddingGA"}
