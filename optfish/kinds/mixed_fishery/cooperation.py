"""How the worths of coalitions are shared out, and whether anybody would rather leave."""

from collections.abc import Mapping
from math import comb

import numpy as np

from optfish.common.arrays import Floats

from .answer import Coalition

_ROUNDING = 1e-9  # of the largest worth


def shapley_values(worths: Mapping[Coalition, float], players: int) -> Floats:
    """What each player adds to those before it, on average over all orders of joining."""
    values = np.zeros(players)
    for coalition, worth in worths.items():
        chance = 1 / (players * comb(players - 1, len(coalition) - 1))
        for player in coalition:
            values[player] += chance * (worth - worths.get(coalition - {player}, 0.0))
    return values


def blocking_coalitions(worths: Mapping[Coalition, float], shares: Floats) -> list[Coalition]:
    """Those that are worth more than their members' shares. The shares are in the core if there are none."""
    rounding = _ROUNDING * max(map(abs, worths.values()))
    return [coalition for coalition, worth in worths.items() if worth > shares[list(coalition)].sum() + rounding]
