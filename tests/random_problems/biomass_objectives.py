"""The problems of `biomass`, with surplus, a value of the stock or a utility as their objective."""

import numpy as np

from . import biomass
from .biomass import true_value

__all__ = ["generate", "is_solvable", "negligible_value", "true_value"]


def generate(seed):
    base, random = biomass.generate(seed), np.random.default_rng([16, seed])
    changes = {}
    if base.objective.maximize == "profit" and base.demand is not None:
        changes["objective.maximize"] = "surplus"
    if random.random() < 0.5:
        price = base.price.level if base.objective.maximize == "profit" else 1.0
        changes["objective.stock_value"] = price * base.stock.growth_rate * random.uniform(0.01, 0.3)
    if random.random() < 0.6:
        changes |= {"objective.utility_curvature": random.choice([0.5, 1, 1, 2]), "cost.fixed": 0}
    return base.replace(changes)


def is_solvable(problem):
    """A utility needs a gain at the start, and in some steady state."""
    fishery = biomass.Fishery(problem)
    if not biomass.is_solvable(problem) or not problem.objective.utility_curvature:
        return biomass.is_solvable(problem)
    stocks = [1.0, fishery.initial] if problem.policy.form == "path" else [1.0]
    return all(fishery.amount(u, 1e-6 * fishery.rate) > 0 for u in stocks)


def negligible_value(problem):
    return 1e-300 if problem.objective.utility_curvature else biomass.negligible_value(problem)
