"""Algorithms for strategic bidding alone."""

ALGORITHMS = {"bidding-ga-restarts": "ga:RestartingBiddingGA", "bidding-ga": "ga:BiddingGA"}
