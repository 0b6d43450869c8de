"""The exact dynamic programme for one thermal unit that faces given prices."""
