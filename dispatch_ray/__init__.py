"""Fast, checked and repeatable optimisation experiments on power systems."""
