"""Solves, simulates, checks and presents an age-structured fishery. `kind.py` is the entry.

The equations of the models are in `formulations/age_structured/equations.py`. `simulator.py` states them a second time.
"""
