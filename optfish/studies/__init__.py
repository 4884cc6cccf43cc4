"""Reruns of problems of any kind: sweeps, comparisons, sensitivities and frontiers."""

MAX_POINTS = 100_000
