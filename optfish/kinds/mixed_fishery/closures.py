"""A catch limit or a quota of 0, and its price.

Any price that is high enough keeps the fleets in port, so a solver may return any of them. The least is what the first
unit of catch would be worth.
"""

from dataclasses import replace

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.conditions import Conditions
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters


def has_closures(fishery: MixedFisheryParameters) -> bool:
    return bool((fishery.yearly.max_catch == 0).any())


def closed_by_bounds(fishery: MixedFisheryParameters) -> MixedFisheryParameters:
    """The same fishery, with a max_effort of 0 in place of each max_catch of 0, which leaves Ipopt no interior."""

    def closed(year: Conditions) -> Conditions:
        is_closed = year.max_catch == 0
        is_stopped = ((year.catchability * year.catch_weight) @ fishery.membership)[:, is_closed].any(axis=1)
        slack_limit = (fishery.initial * year.weight).sum() or 1.0  # the row stays, so that the model is the same
        return replace(
            year,
            max_effort=np.where(is_stopped, 0.0, year.max_effort),
            max_catch=np.where(is_closed, slack_limit, year.max_catch),
        )

    bounded = replace(fishery, conditions=tuple(map(closed, fishery.conditions)))
    least, most = bounded.effort_bounds
    return bounded if (least <= most).all() else fishery


def least_closing_prices(margins: Floats, catch_rates: Floats) -> Floats:
    """Prices by weight, with the least sum, at which no fleet gains by its first unit of effort.

    `margins` are what that unit earns each fleet before these prices. `catch_rates` are its catch, by fleet and limit.
    """
    from scipy.optimize import linprog

    is_tempted = (margins > 0) & catch_rates.any(axis=1)
    if not is_tempted.any():
        return np.zeros(catch_rates.shape[1])
    coverage = catch_rates[is_tempted] / margins[is_tempted, None]  # the share of a margin that a price of 1 takes
    size = np.where(coverage.any(axis=0), coverage.max(axis=0), coverage.max())
    found = linprog(size.min() / size, A_ub=-coverage / size, b_ub=-np.ones(len(coverage)))
    return np.asarray(found.x / size)
