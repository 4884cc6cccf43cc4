"""Declarations: what a user states about a fishery."""
