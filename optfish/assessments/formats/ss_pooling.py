"""Pools the fleets, and then the sexes, of a Stock Synthesis model."""

from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats

from .grids import ratio
from .ss_population import Gear, Population

_HIGHEST_F = 20.0
_BISECTIONS = 60


@dataclass(frozen=True)
class Sexes:
    """The stock under one fishery. Arrays are by sex, year and age, with the females first."""

    numbers: Floats
    natural_mortality: Floats
    fishing_mortality: Floats
    weight: Floats
    catch_weight: Floats
    landed_fraction: Floats
    landings_weight: Floats
    full_f: Floats  # by fleet and year: the F at a selectivity of 1

    @property
    def caught(self) -> Floats:
        return self.numbers * share_caught(self.fishing_mortality, self.natural_mortality)


def share_caught(fishing: Floats, mortality: Floats) -> Floats:
    """Baranov's equation: C / N = F (1 - exp(-F - M)) / (F + M)."""
    return np.asarray(fishing * -np.expm1(-fishing - mortality) / (fishing + mortality))


def pool_fleets(population: Population, is_pope: bool) -> Sexes:
    """`is_pope`: whether the model takes its catch in the middle of the year, and not by Baranov's equation."""
    mortality, caught = population.natural_mortality, np.array(list(population.fleets.values()))
    share = ratio(caught.sum(axis=0), population.numbers, 0.0)
    fishing = _pope_f(share, mortality) if is_pope else _baranov_f(share, mortality)
    fleet_f = fishing * ratio(caught, caught.sum(axis=0), 0.0)
    return combine(population.numbers, mortality, population.weight, fleet_f, population.gear)


def combine(numbers: Floats, mortality: Floats, weight: Floats, fleet_f: Floats, gear: Gear) -> Sexes:
    """`fleet_f` is by fleet, sex, year and age."""
    return Sexes(
        numbers=numbers,
        natural_mortality=mortality,
        fishing_mortality=fleet_f.sum(axis=0),
        weight=weight,
        catch_weight=_mean(gear.catch_weight, fleet_f),
        landed_fraction=_mean(gear.landed_fraction, fleet_f),
        landings_weight=_mean(gear.landings_weight, fleet_f * gear.landed_fraction),
        full_f=ratio(fleet_f.max(axis=(1, 3)), gear.selectivity.max(axis=(1, 3)), 0.0),
    )


def pool_sexes(stock: Sexes, female_share: float) -> dict[str, Floats]:
    """The tables of one stock, by year and age. `female_share` is that of the recruits.

    The stock lives and dies as the females do, so its spawners are exact at any F. The males are carried in its
    weights, which give each year's biomass and catch of both sexes. Only the yield at another F is approximate.
    """
    numbers, caught = stock.numbers[0] / female_share, stock.caught
    landed = caught * stock.landed_fraction
    more_fish = ratio(stock.numbers.sum(axis=0), numbers, 1.0)
    more_caught = ratio(caught.sum(axis=0), caught[0] / female_share, 1.0)
    return {
        "numbers": numbers,
        "natural_mortality": stock.natural_mortality[0],
        "fishing_mortality": stock.fishing_mortality[0],
        "weight": more_fish * _mean(stock.weight, stock.numbers),
        "catch_weight": more_caught * _mean(stock.catch_weight, caught),
        "landed_fraction": _mean(stock.landed_fraction, caught),
        "landings_weight": more_caught * _mean(stock.landings_weight, landed),
    }


def _mean(values: Floats, weights: Floats) -> Floats:
    """Over the first axis. Where there is nothing to weight by, it is the plain mean."""
    totals = weights.sum(axis=0)
    return np.where(totals > 0, ratio((values * weights).sum(axis=0), totals), values.mean(axis=0))


def _baranov_f(share: Floats, mortality: Floats) -> Floats:
    """The F that catches this share of the fish, found by bisection."""
    low, high = np.zeros_like(share), np.full_like(share, _HIGHEST_F)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_too_high = share_caught(middle, mortality) > share
        low, high = np.where(is_too_high, low, middle), np.where(is_too_high, middle, high)
    return np.where(np.isnan(share), np.nan, low)


def _pope_f(share: Floats, mortality: Floats) -> Floats:
    """The F that leaves as many survivors as a catch of this share in the middle of the year."""
    return np.asarray(-np.log(np.maximum(1 - share * np.exp(mortality / 2), np.exp(-_HIGHEST_F))))
