"""Strategic bidding in a uniform-price auction, under uncertainty (Pimentel 2014)."""
