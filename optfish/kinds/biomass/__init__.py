"""Solves, simulates, checks and presents a biomass fishery. `kind.py` is the entry."""
