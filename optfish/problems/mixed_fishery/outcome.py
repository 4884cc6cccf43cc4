"""The arrays in which the model and the simulator each say what a policy leads to, and what its limits cost."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats, Indices

from .parameters import MixedFisheryParameters


class Outcome(NamedTuple):
    """The first axis is the year, and the last the fleet, age class or stock. Several policies lie between the two."""

    effort: Floats
    numbers: Floats
    mature_biomass: Floats
    fishing_mortality: Floats
    total_mortality: Floats
    mean_numbers: Floats
    ssb: Floats
    catch: Floats
    gain_per_effort: Floats
    profit: Floats
    tax: Floats

    def policy(self, number: int) -> "Outcome":
        """One of several."""
        return Outcome(*(array[:, number] for array in self))


class LimitPrices(NamedTuple):
    """The slope of the objective in each limit, in money of year 0. It is 0 where there is no limit."""

    min_ssb: Floats  # by year and stock; never positive
    max_catch: Floats  # by year and stock; never negative
    min_present_value: Floats  # by fleet; never positive

    @classmethod
    def zero(cls, parameters: MixedFisheryParameters) -> "LimitPrices":
        by_stock = np.zeros((parameters.model_years, len(parameters.stocks)))
        return cls(by_stock, by_stock, np.zeros(len(parameters.fleets)))


class Slopes(NamedTuple):
    """The slopes of a payoff, in money of year 0, with the axes of an `Outcome`."""

    effort: Floats
    numbers: Floats  # the shadow price of a fish
    fishing_mortality: Floats  # of a mortality that brings no fleet any gain, but counts as catch


class Payoffs(NamedTuple):
    """What several decision makers add up: the worth of a unit of each, by year, payoff, and fleet or stock."""

    profit: Floats
    tax: Floats
    ssb: Floats
    catch: Floats

    @classmethod
    def of_players(cls, parameters: MixedFisheryParameters, owns: Floats) -> "Payoffs":
        """The present value of some fleets, after tax. `owns` is by payoff and fleet."""
        profit = parameters.discount[:, None, None] * owns
        nothing = np.zeros((parameters.model_years, len(owns), len(parameters.stocks)))
        return cls(profit, -profit, nothing, nothing)

    @classmethod
    def of_owner(cls, parameters: MixedFisheryParameters, prices: LimitPrices) -> "Payoffs":
        """The sole owner's objective, with its limits priced in. To the owner, a tax is no loss."""
        profit = parameters.discount[:, None, None] * (parameters.fleet_weights - prices.min_present_value)
        return cls(profit, 0 * profit, -prices.min_ssb[:, None], -prices.max_catch[:, None])

    def chosen(self, numbers: Indices) -> "Payoffs":
        return Payoffs(*(array[:, numbers] for array in self))

    def values(self, outcomes: Outcome) -> Floats:
        """For each of several policies, its own payoff; or the only one."""
        amounts = outcomes.profit, outcomes.tax, outcomes.ssb, outcomes.catch
        return np.asarray(sum((worth * amount).sum(axis=(0, 2)) for worth, amount in zip(self, amounts, strict=True)))
