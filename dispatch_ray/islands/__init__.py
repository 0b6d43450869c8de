"""Islands, their migration and the loops that run them. Nothing here knows of Ray."""
