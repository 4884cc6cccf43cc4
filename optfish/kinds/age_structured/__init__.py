"""Solves, simulates, checks and presents an age-structured fishery. `kind.py` is the entry."""
