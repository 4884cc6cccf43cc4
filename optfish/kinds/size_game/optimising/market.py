"""Every price at which the players demand just the quota that there is.

Demand can bend backwards: a dearer quota makes the fleet wait for larger fish, and so land more. The approximation
shows where demand comes near the quota, and there the model is solved.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.kinds.size_game.outcome import Outcome
from optfish.problems.size_game.cohort import QUOTA
from optfish.problems.size_game.parameters import Rules
from optfish.problems.size_game.sections import Quota

from .games import Game

_CLEARS = 1e-5  # excess demand, relative to the quota
_NEAR = 0.05  # the approximation is not trusted this close to the quota
_ODDS = np.concatenate([[0.0], np.geomspace(0.02, 20, 31), np.geomspace(30, 1e5, 18)])


def charges_to_scan(game: Game, rules: Rules, measure: int) -> Floats:
    """Prices on QUOTA or rates on TAX_BASE, from zero to where fishing stops, closest near that end."""
    choke = game.approximation.choke_charge(rules, measure)
    if choke <= 0:
        return np.zeros(1)
    highest = [choke] if game.parameters.fleet.effort else [choke, 1.002 * choke]
    return np.append(choke * _ODDS / (1 + _ODDS), highest)


def market_equilibria(game: Game, rules: Rules, quota: float, known: Outcome | None = None) -> list[Outcome]:
    """In order of price. `known` is one that has been found already."""
    rules = rules.at_price(0.0)
    solved = {known.rules.quota_price: known} if known else {}

    def excess_demand(price: float) -> float:
        if price not in solved:
            solved[price] = game.solve(rules.at_price(float(price)))
        excess = solved[price].quota_used / quota - 1
        return 0.0 if abs(excess) < 1e-9 else excess

    prices = charges_to_scan(game, rules, QUOTA)
    rough_excess = game.approximation.equilibria(rules, prices).quota_used / quota - 1
    excess_at = {
        price: excess_demand(price) if abs(excess) < _NEAR else excess
        for price, excess in zip(prices.tolist(), rough_excess, strict=True)
    }
    if known is not None:
        excess_at |= {price: excess_demand(price) for price in known.rules.quota_price * np.array([0.9999, 1, 1.0001])}
    _add_turning_points(excess_at, excess_demand)
    while unsolved := {price for pair in _sign_changes(excess_at) for price in pair} - solved.keys():
        excess_at |= {price: excess_demand(price) for price in unsolved}

    roots = _clearing_prices(excess_at, excess_demand)
    if not roots:
        raise InfeasibleError(
            f"No price clears a quota of {quota:g}: demand jumps across it, or cannot fall so far. That happens with a "
            "fixed effort, or a price that jumps. Change quota.size, or leave fleet.effort free."
        )
    distinct = [roots[0], *(higher for lower, higher in pairwise(roots) if higher > lower * (1 + 1e-6))]
    return [solved[price] for price in distinct]


def reported_equilibrium(quota: Quota, equilibria: list[Outcome]) -> Outcome:
    return equilibria[-1] if quota.reported == "highest" else equilibria[0]


def _clearing_prices(excess_at: dict[float, float], excess_demand: Callable[[float], float]) -> list[float]:
    """In rising order, and each with its model solved. A price of zero also clears a market with quota to spare."""
    roots = [price for price, excess in excess_at.items() if excess == 0 or (price == 0 and excess < 0)]
    if 0.0 in roots:
        excess_demand(0.0)
    for low, high in _sign_changes(excess_at):
        root = brentq(excess_demand, low, high, xtol=1e-12 * high)
        if abs(excess_demand(root)) < _CLEARS:  # otherwise demand jumps across the quota
            roots.append(root)
    return sorted(roots)


def _sign_changes(excess_at: dict[float, float]) -> list[tuple[float, float]]:
    return [(low, high) for low, high in pairwise(sorted(excess_at)) if excess_at[low] * excess_at[high] < 0]


def _add_turning_points(excess_at: dict[float, float], excess_demand: Callable[[float], float]) -> None:
    """Where demand turns back just short of the quota, it may cross twice between two prices of the scan."""
    prices = sorted(excess_at)
    for low, middle, high in zip(prices, prices[1:], prices[2:], strict=False):
        side = np.sign(excess_at[middle])
        if 0 < side * excess_at[middle] < min(side * excess_at[low], side * excess_at[high], _NEAR):
            turn = minimize_scalar(
                lambda price, side=side: side * excess_demand(price),
                bounds=(low, high),
                options={"xatol": 1e-4 * (high - low)},
            )
            excess_at[float(turn.x)] = side * float(turn.fun)
