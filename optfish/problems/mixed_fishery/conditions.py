"""The numbers of one year. An age class is one age of one stock; the classes run through one stock after another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats, Mask
from optfish.common.errors import InputError

from .fleets import catches_of, gear_of
from .sections import Catch, Fleet
from .stocks import SingleStock, predation_on

if TYPE_CHECKING:
    from .declaration import MixedFishery

HEAVY_MORTALITY = 3.0  # a fleet's max_effort is by default the one that puts this on its most selected age


@dataclass(frozen=True, eq=False)
class Conditions:
    """All that may differ between years, but for recruitment. NaN stands for a limit, quota or share that is not set.

    `stacked` gives the same record with a first axis of years.
    """

    # By age class
    weight: Floats
    mature_weight: Floats  # weight x maturity: what one fish adds to its stock's biomass as a predator
    spawning_weight: Floats  # the same, times the relative fecundity
    natural_mortality: Floats  # without predation
    f_before_spawning: Floats
    m_before_spawning: Floats
    catch_weight: Floats

    predation: Floats  # by predator and age class

    # By fleet and age class
    catchability: Floats  # q: times selectivity
    landed_weight: Floats  # of one fish caught
    value: Floats  # the revenue from one fish caught; its landed weight if yield is what is added up
    margin: Floats  # v: that value, less the cost per catch
    tax: Floats  # on one fish caught

    quota_share: Floats  # by fleet and stock

    # By fleet
    fixed_cost: Floats
    cost_per_effort: Floats
    cost_per_effort_squared: Floats
    min_effort: Floats
    max_effort: Floats

    # By stock
    target_f: Floats
    catch_quota: Floats
    min_ssb: Floats
    max_catch: Floats

    @cached_property
    def has_quota(self) -> Mask:
        return np.asarray(~(np.isnan(self.target_f) & np.isnan(self.catch_quota)))


def stacked(years: Sequence[Conditions], count: int) -> Conditions:
    """For `count` years. The last of those given goes on."""
    arrays = {}
    for field in fields(Conditions):
        given = np.array([getattr(year, field.name) for year in years[:count]])
        if (given == given[0]).all() or np.isnan(given).all():
            arrays[field.name] = np.broadcast_to(given[0], (count, *given.shape[1:]))
        else:
            arrays[field.name] = given[np.minimum(np.arange(count), len(given) - 1)]
    return Conditions(**arrays)


def conditions_of(problem: "MixedFishery", stocks: Mapping[str, SingleStock]) -> Conditions:
    fleets, catches = problem.fleets.by_name(), catches_of(problem)
    gears = [gear_of(name, stocks, catches) for name in fleets]
    catchability, landed_weight, price = map(np.array, zip(*gears, strict=True))
    biology, declared = [stock.biology for stock in stocks.values()], [stock.declared for stock in stocks.values()]
    stock_of = np.repeat(np.arange(len(stocks)), [len(stock.ages) for stock in biology])
    catch_weight = np.concatenate([stock.catching.catch_weight for stock in stocks.values()])

    counts_money = problem.objective.maximize == "profit"
    if counts_money and np.isnan(price).any():
        fleet, age_class = np.argwhere(np.isnan(price))[0]
        raise InputError(
            f"fleets.{list(fleets)[fleet]}.catches.{list(stocks)[stock_of[age_class]]}: profit needs a price. Give one "
            'here or for the stock, or set objective.maximize = "yield".'
        )
    value = landed_weight * price if counts_money else landed_weight
    costs = [fleet.cost if counts_money else Fleet().cost for fleet in fleets.values()]
    by_pair = [[catches.get((fleet, stock), Catch()) for stock in stocks] for fleet in fleets]
    tax_rates = np.array([[catch.tax or 0.0 for catch in row] for row in by_pair])
    bounds = [_effort_bounds(fleet, row) for fleet, row in zip(fleets.values(), catchability, strict=True)]
    return Conditions(
        weight=np.concatenate([stock.weight for stock in biology]),
        mature_weight=np.concatenate([stock.mature_weight for stock in stocks.values()]),
        spawning_weight=np.concatenate([stock.weight * stock.maturity for stock in biology]),
        natural_mortality=np.concatenate([stock.natural_mortality for stock in biology]),
        f_before_spawning=np.concatenate([stock.f_before_spawning for stock in biology]),
        m_before_spawning=np.concatenate([stock.m_before_spawning for stock in biology]),
        catch_weight=catch_weight,
        predation=np.hstack([predation_on(name, stocks) for name in stocks]),
        catchability=catchability,
        landed_weight=landed_weight,
        value=value,
        margin=value - np.outer([cost.per_catch for cost in costs], catch_weight),
        tax=tax_rates[:, stock_of] * catch_weight,
        quota_share=np.array([_floats(catch.quota_share for catch in row) for row in by_pair]),
        fixed_cost=_floats(cost.fixed for cost in costs),
        cost_per_effort=_floats(cost.per_effort for cost in costs),
        cost_per_effort_squared=_floats(cost.per_effort_squared for cost in costs),
        min_effort=_floats(least for least, _ in bounds),
        max_effort=_floats(most for _, most in bounds),
        target_f=_floats(stock.quota.target_f for stock in declared),
        catch_quota=_floats(stock.quota.catch for stock in declared),
        min_ssb=_floats(stock.limits.min_ssb for stock in declared),
        max_catch=_floats(stock.limits.max_catch for stock in declared),
    )


def _effort_bounds(fleet: Fleet, catchability: Floats) -> tuple[float, float]:
    """The most is NaN for a fleet that catches nothing and is not held."""
    if fleet.effort is not None:
        return fleet.effort, fleet.effort
    if not catchability.any():
        return fleet.min_effort, np.nan
    return fleet.min_effort, HEAVY_MORTALITY / catchability.max() if fleet.max_effort is None else fleet.max_effort


def _floats(numbers: Iterable[float | None]) -> Floats:
    return np.array(list(numbers), float)
