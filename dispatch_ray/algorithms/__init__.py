"""The algorithms: one file each, with its parameters, tuning ranges, first state and step."""
