"""The regimes in which each year's efforts follow from its stocks: open access, a quota market, fixed shares."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats, Indices
from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.kinds.mixed_fishery.closures import least_closing_prices
from optfish.kinds.mixed_fishery.simulator import Simulator, mean_survival, mean_survival_slope
from optfish.problems.mixed_fishery.conditions import Conditions
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

from .complementarity import Complementarity, Pushes

_MOST_ROUNDS = 20_000
_NO_STOCKS = np.zeros(0, np.intp)


class Followed(NamedTuple):
    run: Outcome
    quota_prices: Floats | None = None  # by year and stock, in a market
    stopped_by: list[list[str]] | None = None  # by year and fleet, under fixed shares


def follow_regime(simulator: Simulator) -> Followed:
    regime = simulator.parameters.policy.regime
    if regime == "quota_shares":
        return _quota_shares(simulator)
    if regime == "tradable_quotas":
        return _tradable_quotas(simulator)
    return Followed(open_access(simulator, simulator.parameters.yearly.tax))


def open_access(simulator: Simulator, fees: Floats, near: Floats | None = None) -> Outcome:
    """Each fleet takes the mean numbers as given, and fishes until its last unit of effort earns nothing.

    `fees` are for a fish caught, by year, fleet and age class. `near` gives efforts by year from which each year's
    search starts, and which hold as they are in the years that have no fees.
    """
    fishery = simulator.parameters
    efforts = fishery.conditions[0].min_effort

    def rule(t: int, numbers: Floats, natural: Floats) -> Floats:
        nonlocal efforts
        start = efforts if near is None else near[t]
        if t >= len(fees):
            return start
        efforts, _ = _Entry(fishery, t, numbers, natural, fees[t], _NO_STOCKS).solve(start, np.zeros(0))
        return efforts

    return simulator.follow(rule)


def _tradable_quotas(simulator: Simulator) -> Followed:
    """As open access, with a price by weight for each stock that has a quota, at which the market clears."""
    fishery = simulator.parameters
    efforts, prices = fishery.conditions[0].min_effort, np.zeros((fishery.model_years, len(fishery.stocks)))

    def rule(t: int, numbers: Floats, natural: Floats) -> Floats:
        nonlocal efforts
        year = fishery.in_year(t)
        traded = np.flatnonzero(year.has_quota)
        entry = _Entry(fishery, t, numbers, natural, year.tax, traded)
        efforts, prices[t, traded] = entry.solve(efforts, prices[max(t - 1, 0), traded])
        return efforts

    return Followed(simulator.follow(rule), quota_prices=prices)


class _Entry:
    """One year's conditions. An effort rises while its margin is positive, and a price while its quota is exceeded."""

    def __init__(
        self, fishery: MixedFisheryParameters, t: int, numbers: Floats, natural: Floats, fees: Floats, traded: Indices
    ) -> None:
        self._fishery, self._t, self._numbers, self._natural, self._traded = fishery, t, numbers, natural, traded
        self._year = year = fishery.in_year(t)
        self._gain_rate = year.catchability * (year.margin - fees)
        self._weights = year.catch_weight[:, None] * fishery.membership[:, traded]  # by age class and traded stock

        effort, reach = fishery.effort_size, fishery.effort_size @ year.catchability * numbers
        gross_rate = year.catchability * (np.abs(year.margin) + np.abs(fees))
        money = gross_rate @ numbers + year.cost_per_effort + 2 * year.cost_per_effort_squared * effort
        catch = np.maximum(reach @ self._weights, 1e-100)
        price = (effort @ gross_rate * numbers) @ fishery.membership[:, traded] / catch
        price = np.maximum(price, 1e-2 * (effort @ (gross_rate @ numbers)) / (catch.sum() or 1.0))
        quota_size = np.maximum(year.catch_quota[traded], 0.01 * catch)
        self._sizes = np.concatenate([effort, np.where(price > 0, price, 1.0)])
        self._push_sizes = np.concatenate([np.where(money > 0, money, 1.0), quota_size])

    def solve(self, efforts: Floats, prices: Floats) -> tuple[Floats, Floats]:
        year, sizes = self._year, self._sizes
        least, most = np.append(year.min_effort, 0 * prices), np.append(year.max_effort, np.full(len(prices), np.inf))
        found = Complementarity(self._pushes, least / sizes, most / sizes).solve(np.append(efforts, prices) / sizes)
        if found is None:
            raise self._failure()
        solved = np.clip(found * sizes, least, most)
        efforts, prices = solved[: len(efforts)], solved[len(efforts) :]
        return efforts, self._with_least_prices_of_closures(efforts, prices)

    def _with_least_prices_of_closures(self, efforts: Floats, prices: Floats) -> Floats:
        year, q = self._year, self._year.catchability
        is_closed = year.catch_quota[self._traded] == 0
        if not is_closed.any():
            return prices
        prices = np.where(is_closed, 0.0, prices)
        mean_numbers = self._numbers * mean_survival(efforts @ q + self._natural)
        catch_rates = (q * mean_numbers) @ self._weights
        margins = self._gain_rate @ mean_numbers - catch_rates @ prices - year.cost_per_effort
        can_fish = year.max_effort > year.min_effort
        prices[is_closed] = least_closing_prices(margins[can_fish], catch_rates[can_fish][:, is_closed])
        return prices

    def _pushes(self, scaled: Floats) -> Pushes:
        year, q = self._year, self._year.catchability
        efforts, prices = np.split(scaled * self._sizes, [len(q)])
        fishing = efforts @ q
        mean_numbers = self._numbers * mean_survival(fishing + self._natural)
        gain_rate = self._gain_rate - q * (self._weights @ prices)
        margins = gain_rate @ mean_numbers - year.cost_per_effort - 2 * year.cost_per_effort_squared * efforts
        excess = (fishing * mean_numbers) @ self._weights - year.catch_quota[self._traded]

        def slopes() -> Floats:
            thinning = self._numbers * mean_survival_slope(fishing + self._natural)
            fleets, matrix = len(q), np.zeros((len(scaled), len(scaled)))
            matrix[:fleets, :fleets] = (gain_rate * thinning) @ q.T - np.diag(2 * year.cost_per_effort_squared)
            matrix[:fleets, fleets:] = -(q * mean_numbers) @ self._weights
            matrix[fleets:, :fleets] = ((q * (mean_numbers + fishing * thinning)) @ self._weights).T
            return np.asarray(matrix * self._sizes / self._push_sizes[:, None])

        return Pushes(np.append(margins, excess) / self._push_sizes, slopes)

    def _failure(self) -> NotSolvedError:
        year, when = self._year, self._fishery.year_name(self._t)
        fishing = year.min_effort @ year.catchability
        least_catch = (fishing * self._numbers * mean_survival(fishing + self._natural)) @ self._weights
        for stock, catch in zip(self._traded, least_catch, strict=True):
            if catch > year.catch_quota[stock]:
                return InfeasibleError(
                    f"In {when} the fleets catch {catch:.6g} of {self._fishery.stocks[stock]} at their least efforts, "
                    f"so no price keeps its quota of {year.catch_quota[stock]:g}. Raise the quota, or lower min_effort "
                    "or effort."
                )
        return NotSolvedError(
            f"No efforts were found for {when} at which every fleet's last unit of effort earns nothing. Give each "
            "fleet a cost.per_effort_squared, or raise it."
        )


def _quota_shares(simulator: Simulator) -> Followed:
    """Fcube. From the least efforts the rule is repeated. Efforts only rise, and so reach the least solution."""
    fishery = simulator.parameters
    stopped_by: list[list[str]] = []

    def rule(t: int, numbers: Floats, natural: Floats) -> Floats:
        year = fishery.in_year(t)
        efforts = year.min_effort
        for _ in range(_MOST_ROUNDS):
            mean_numbers = numbers * mean_survival(efforts @ year.catchability + natural)
            wanted, stocks = _stopping_efforts(fishery, efforts_by_stock(fishery, year, mean_numbers))
            last, efforts = efforts, np.clip(wanted, year.min_effort, year.max_effort)
            if (np.abs(efforts - last) <= 1e-13 * efforts).all():
                stopped_by.append([_reason(fishery, year, f, wanted[f], stocks[f]) for f in range(len(efforts))])
                return np.asarray(efforts)
        raise NotSolvedError(
            f"The efforts that use up the shares of {fishery.year_name(t)} did not settle, since a quota is nearly all "
            "of its stock. Lower that quota, or the fleets' max_effort."
        )

    return Followed(simulator.follow(rule), stopped_by=stopped_by)


def efforts_by_stock(fishery: MixedFisheryParameters, year: Conditions, mean_numbers: Floats) -> Floats:
    """By fleet and stock: the effort that uses up the share. NaN where the stock cannot stop the fleet."""
    by_f = ~np.isnan(year.target_f)
    mean_f = year.catchability @ fishery.plain_mean_f
    catch = (year.catchability * (year.catch_weight * mean_numbers)) @ fishery.membership
    allowed, used = year.quota_share * np.where(by_f, year.target_f, year.catch_quota), np.where(by_f, mean_f, catch)
    with np.errstate(all="ignore"):
        efforts = np.where(allowed == 0, 0.0, allowed / used)
    counts = (year.catchability @ fishery.membership > 0) & ~(by_f & np.isinf(efforts))
    return np.where(counts, efforts, np.nan)


def _stopping_efforts(fishery: MixedFisheryParameters, by_stock: Floats) -> tuple[Floats, Indices]:
    """For each fleet the effort at which it stops, and for which stock. It is infinite if no quota stops it."""
    stop_at, is_missing = fishery.policy.stop_at, np.isnan(by_stock)
    stocks = np.where(is_missing, np.inf, by_stock).argmin(axis=1)
    if stop_at == "max":
        stocks = np.where(is_missing, -np.inf, by_stock).argmax(axis=1)
    elif stop_at != "min":
        named = fishery.stocks.index(stop_at)
        stocks = np.where(is_missing[:, named], stocks, named)
    efforts = by_stock[np.arange(len(by_stock)), stocks]
    return np.where(np.isnan(efforts), np.inf, efforts), stocks


def _reason(fishery: MixedFisheryParameters, year: Conditions, fleet: int, wanted: float, stock: int) -> str:
    if year.min_effort[fleet] == year.max_effort[fleet]:
        return "held effort"
    if wanted > year.max_effort[fleet]:
        return "max_effort"
    return "min_effort" if wanted < year.min_effort[fleet] else fishery.stocks[stock]
