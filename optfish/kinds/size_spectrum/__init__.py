"""Solves, simulates, checks and presents a size spectrum. `kind.py` is the entry."""
