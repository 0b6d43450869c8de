"""Problem families: each holds its model, readers, built-in cases, check and proof."""
