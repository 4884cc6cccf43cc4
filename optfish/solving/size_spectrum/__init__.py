"""Solving and simulating a size spectrum."""
