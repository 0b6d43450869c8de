"""Economic dispatch on a lossy DC network. See docs/networks.md."""
