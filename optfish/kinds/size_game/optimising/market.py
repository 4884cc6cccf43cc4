"""Every price at which the players demand just the quota that there is.

Demand can bend backwards: a dearer quota makes the fleet wait for larger fish, and so land more. The sketch shows
where demand comes near the quota, and there the model is solved.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.problems.size_game.parameters import Rules

from .games import Game, Outcome

CLEARS = 1e-5  # relative
_NEAR = 0.05  # the sketch is not trusted this close to the quota
_ODDS = np.concatenate([[0.0], np.geomspace(0.02, 20, 31), np.geomspace(30, 1e5, 18)])


def charges(game: Game, rules: Rules, term: int = 1) -> Floats:
    """Quota prices, or for term 2 tax rates, from zero to where fishing stops, closest near that end."""
    choke = game.sketcher.choke(rules, term)
    if choke <= 0:
        return np.zeros(1)
    return np.append(choke * _ODDS / (1 + _ODDS), [choke] if game.problem.fleet.effort else [choke, 1.002 * choke])


def clearing(game: Game, rules: Rules, quota: float, known: Outcome | None = None) -> list[Outcome]:
    """The equilibria in order of price. `known` is one that has been found already."""
    rules = rules._replace(quota_price=0.0)
    solved = {known.rules.quota_price: known} if known else {}

    def excess(price: float) -> float:
        if price not in solved:
            solved[price] = game.solve(rules._replace(quota_price=float(price)))
        gap = solved[price].quota_used / quota - 1
        return 0.0 if abs(gap) < 1e-9 else gap

    prices = charges(game, rules)
    rough = game.sketcher(rules, prices).quota_used / quota - 1
    curve = {
        price: excess(price) if abs(gap) < _NEAR else gap for price, gap in zip(prices.tolist(), rough, strict=True)
    }
    if known is not None:
        curve |= {price: excess(price) for price in known.rules.quota_price * np.array([0.9999, 1, 1.0001])}
    _add_turns(curve, excess)
    while unsure := {price for pair in _sign_changes(curve) for price in pair} - solved.keys():
        curve |= {price: excess(price) for price in unsure}
    roots = [price for price, gap in curve.items() if gap == 0 or (price == 0 and gap < 0)]
    if 0.0 in roots:
        excess(0.0)
    for low, high in _sign_changes(curve):
        root = brentq(excess, low, high, xtol=1e-12 * high)
        roots += [root] if abs(excess(root)) < CLEARS else []  # or demand jumps across the quota
    if not roots:
        raise InfeasibleError(
            f"No price clears a quota of {quota:g}: demand jumps across it, or cannot fall so far. That happens with a "
            "fixed effort, or a price that jumps. Change quota.size, or leave fleet.effort free."
        )
    roots.sort()
    return [solved[price] for at, price in enumerate(roots) if not at or price > roots[at - 1] * (1 + 1e-6)]


def _sign_changes(curve: dict[float, float]) -> list[tuple[float, float]]:
    prices = sorted(curve)
    return [(low, high) for low, high in pairwise(prices) if curve[low] * curve[high] < 0]


def _add_turns(curve: dict[float, float], excess: Callable[[float], float]) -> None:
    """Where demand turns back just short of the quota, it may cross twice between two prices of the scan."""
    prices = sorted(curve)
    for low, middle, high in zip(prices, prices[1:], prices[2:], strict=False):
        side = np.sign(curve[middle])
        if 0 < side * curve[middle] < min(side * curve[low], side * curve[high], _NEAR):
            turn = minimize_scalar(
                lambda price, side=side: side * excess(price),
                bounds=(low, high),
                options={"xatol": 1e-4 * (high - low)},
            )
            curve[float(turn.x)] = side * float(turn.fun)
