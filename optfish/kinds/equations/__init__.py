"""Solves, simulates, checks and presents equations that a user has stated. `kind.py` is the entry."""
