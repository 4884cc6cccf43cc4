"""Solves, simulates, checks and presents open access by body mass. `kind.py` is the entry."""
