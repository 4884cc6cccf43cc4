"""Solving and simulating an age-structured fishery."""
