"""Solves size games."""
