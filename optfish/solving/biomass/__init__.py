"""Solves biomass problems."""
