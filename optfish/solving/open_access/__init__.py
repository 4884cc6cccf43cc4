"""Solves stocks by body mass."""
