"""The fee for a fish caught, which makes open access repeat the optimum, and its means by weight."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

from .answer import OwnersPrices
from .simulating.yearly_rules import open_access
from .simulator import Simulator

NO_CATCH = 1e-6  # of the biomass. The mean fee over a smaller catch would be the solver's noise


class Fees(NamedTuple):
    """By year, and in money of that year. NaN where there is no fish, or no fleet to catch it."""

    by_fish: Floats  # by age class
    by_stock: Floats  # for a unit of weight: the quota price
    by_fleet: Floats  # for a unit of weight, by fleet and stock


def fees_of(fishery: MixedFisheryParameters, outcome: Outcome, prices: OwnersPrices) -> Fees:
    """fee = -(d objective / d F) / X. It is less than a shadow price if the fish might have died anyway."""
    yearly, membership = fishery.yearly, fishery.membership
    harm = -prices.fishing_mortality / fishery.discount[:, None]
    weight = outcome.mean_numbers * yearly.catch_weight
    with np.errstate(all="ignore"):
        by_fish = np.where(outcome.mean_numbers > 0, harm / outcome.mean_numbers, np.nan)
        per_effort = (yearly.catchability * weight[:, None]) @ membership
        by_fleet = np.where(per_effort > 0, (yearly.catchability * harm[:, None]) @ membership / per_effort, np.nan)
        mean = (outcome.fishing_mortality * harm) @ membership / outcome.catch
    is_caught = outcome.catch > NO_CATCH * (outcome.numbers * yearly.weight) @ membership
    return Fees(by_fish, np.where(is_caught, mean, np.fmax.reduce(by_fleet, axis=1)), by_fleet)


def run_at_quota_prices(fishery: MixedFisheryParameters, optimum: Outcome, quota_prices: Floats) -> Outcome:
    """Open access in which all pay each stock's quota price, or 0 if that is negative. The tail is the optimum's."""
    horizon = fishery.objective.years
    fees = np.fmax(quota_prices[:horizon], 0.0)[:, fishery.stock_of] * fishery.yearly.catch_weight[:horizon]
    return open_access(Simulator(fishery), fees[:, None], near=optimum.effort)
