"""Solves, simulates, checks and presents a size game. `kind.py` is the entry."""
