"""Users' own problems."""
