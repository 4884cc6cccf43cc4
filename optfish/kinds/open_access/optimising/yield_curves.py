"""Yield over a range of price levels under open access, and of fishing mortalities under management."""

import numpy as np
from scipy.optimize import minimize_scalar

from optfish.common.aliases import Progress
from optfish.common.errors import InputError
from optfish.kinds.open_access.outcome import Answer, Outcome

from .steady_states import OpenFishery, OwnedFishery

_PRICE_LEVELS = 1 + np.geomspace(0.02, 99, 30)  # over that at which fishing begins


def largest_yield(fishery: OpenFishery, progress: Progress) -> Answer:
    """Open access at the price level that gives most yield."""
    best_return = fishery.cells.revenue_over_cost.max()
    if not best_return > 0:
        raise InputError("price is nowhere above 0, so no price level makes fishing pay. Give a price.")
    log_prices = np.log(_PRICE_LEVELS / best_return)
    solved: dict[float, Outcome] = {}

    def outcome_at(log_price: float) -> Outcome:
        if log_price not in solved:
            progress(f"price level {len(solved) + 1}")
            solved[log_price] = fishery.equilibrium(float(np.exp(log_price)))
        return solved[log_price]

    curve = [outcome_at(log_price) for log_price in log_prices]
    top = int(np.argmax([outcome.catch for outcome in curve]))
    bounds = log_prices[max(top - 1, 0)], log_prices[min(top + 1, len(log_prices) - 1)]
    best = minimize_scalar(lambda log_price: -outcome_at(log_price).catch, bounds=bounds, options={"xatol": 1e-4}).x
    neighbours = [outcome_at(min(best + step, log_prices[-1])) for step in (-0.02, 0.02)]
    # Solved again, so that the model ends at the answer.
    return Answer(fishery.equilibrium(float(np.exp(best))), curve, neighbours)


def managed_yield(fishery: OwnedFishery) -> Answer:
    """The best fishing mortality at one mass, and the yield from none to well beyond it."""
    best = fishery.optimum()
    mortalities = np.linspace(0, min(2.5 * best.fishing.sum(), 5.0), 41)
    return Answer(best, [fishery.managed_at(mortality) for mortality in mortalities])
