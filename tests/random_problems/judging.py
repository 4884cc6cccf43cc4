"""Solves a seeded problem with default settings, and has its kind's own judge value the answer."""

import time
from importlib import import_module
from typing import NamedTuple

from random_problems.mixed_fishery import REGIMES

import optfish

KINDS = ("age_structured", "changing", "biomass", "biomass_objectives", "size_game", "open_access", "size_spectrum")
MIXED_FISHERIES = tuple(f"mixed_fishery:{regime}" for regime in REGIMES)  # too slow to sample in every run of CI
MISSTATED = 0.005


class Outcome(NamedTuple):
    kind: str
    seed: int
    status: str  # "optimal", or the error's
    solvable: bool
    misstatement: float | None = None  # of the objective, as a share of the policy's true value
    shortfall: float | None = None  # of that value from the best that the judge finds, as a share
    message: str = ""
    seconds: float = 0.0


def judge(kind, seed, search=True):
    """`kind` may name a regime too, as in "mixed_fishery:nash"."""
    module = import_module(f"random_problems.{kind.partition(':')[0]}")
    problem, started = module.generate(seed, *kind.split(":")[1:]), time.process_time()
    try:
        solution = problem.solve()
    except optfish.OptfishError as error:
        seconds = time.process_time() - started
        return Outcome(kind, seed, error.status, bool(module.is_solvable(problem)), None, None, str(error), seconds)
    seconds = time.process_time() - started
    claimed, true = solution.summary["objective"], float(module.true_value(problem, solution))
    best = module.best_value(problem) if search and hasattr(module, "best_value") else None
    least = module.negligible_value(problem) if hasattr(module, "negligible_value") else 1e-300
    misstatement = abs(claimed - true) / max(min(abs(true), abs(claimed)), least)
    shortfall = None if best is None else (best - true) / max(abs(best), abs(true), least)
    return Outcome(kind, seed, "optimal", True, misstatement, shortfall, "", seconds)
