"""The faults of a mixed fishery that involve more than one key."""

import math

import numpy as np

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError

from .conditions import Conditions
from .parameters import MixedFisheryParameters
from .sections import YEARLY_RULES

MAX_CELLS = 60_000  # years x age classes in one model
MAX_CATCH_TERMS = 600_000  # years x the age classes that each fleet catches
MAX_COALITION_PLAYERS = 6
_ROUNDING_OF_SHARES = 1e-6


def longest_model(parameters: MixedFisheryParameters) -> int:
    """The most years that a model of these stocks and fleets may hold."""
    rate = parameters.objective.discount_rate
    before_underflow = int(250 / math.log10(1 + rate)) if rate > 1e-9 else MAX_CELLS
    catch_terms = max(int(parameters.is_caught.sum()), 1)
    return min(MAX_CELLS // len(parameters.ages), MAX_CATCH_TERMS // catch_terms, before_underflow)


def check_horizon(parameters: MixedFisheryParameters) -> None:
    years, longest = parameters.objective.years, longest_model(parameters)
    if parameters.model_years > longest:
        raise InputError(
            f"objective.years: {years} years and a tail of {parameters.tail_years} are past the limit of {longest} for "
            f"this problem. A model holds at most {MAX_CELLS:,} years x ages of all stocks, {MAX_CATCH_TERMS:,} years "
            "x ages that each fleet catches, and no year that is discounted below 1e-250. Shorten the horizon, or "
            "gather old ages in a plus group."
        )
    for stock, year in zip(parameters.stocks, parameters.min_ssb_from_year, strict=True):
        if year >= years:
            raise InputError(
                f"stocks.{stock}.limits.min_ssb_from_year = {year} is past the last year, {years - 1}. Lower it."
            )


def check_fleets(parameters: MixedFisheryParameters) -> None:
    least, most = parameters.effort_bounds
    for at, fleet in enumerate(parameters.fleets):
        if np.isnan(most[:, at]).any():
            raise InputError(
                f"fleets.{fleet} catches nothing. Give it a [fleets.{fleet}.catches.STOCK] with a catchability and a "
                "selectivity above 0, hold it with the key effort, or remove it."
            )
        period = int(np.argmax(least[:, at] - most[:, at]))
        if least[period, at] > most[period, at]:
            raise InputError(
                f"fleets.{fleet}.min_effort = {least[period, at]:g} is above max_effort, {most[period, at]:g}"
                f"{_when(parameters, period)}. Lower it."
            )
    if not parameters.is_caught.any():
        raise InputError("no fleet catches anything. Add a [fleets.NAME.catches.STOCK].")
    totals = np.nansum(parameters.yearly.quota_share, axis=1)
    year, stock = divmod(int(totals.argmax()), len(parameters.stocks))
    if totals[year, stock] > 1 + _ROUNDING_OF_SHARES:
        raise InputError(
            f"the fleets' quota_share of {parameters.stocks[stock]} add up to {totals[year, stock]:.7g}"
            f"{_when(parameters, year)}, which is more than 1. Lower some of them."
        )


def _when(parameters: MixedFisheryParameters, year: int) -> str:
    return f" in {parameters.year_name(year)}" if len(parameters.conditions) > 1 else ""


def check_regime(parameters: MixedFisheryParameters) -> None:
    policy = parameters.policy
    if policy.stop_at not in ("min", "max", *parameters.stocks):
        hint = suggestion(policy.stop_at, ("min", "max", *parameters.stocks), "choices")
        raise InputError(f"policy.stop_at: there is no stock '{policy.stop_at}'. {hint}")
    if policy.regime in YEARLY_RULES and policy.form == "constant":
        raise InputError(
            f'under {policy.regime} the efforts follow from each year\'s stocks. Set policy.form = "path".'
        )
    if policy.regime in ("open_access", "tradable_quotas") and parameters.objective.maximize != "profit":
        raise InputError(f'under {policy.regime} fleets fish for profit. Set objective.maximize = "profit".')
    if policy.regime == "nash" and parameters.objective.maximize != "profit" and parameters.yearly.tax.any():
        raise InputError('a tax cannot sway players who add up yield. Remove it, or set objective.maximize = "profit".')
    if policy.regime in ("nash", "coalitions"):
        _check_game(parameters)
    if policy.regime == "coalitions":
        _check_coalitions(parameters)
    for year in parameters.conditions:
        if policy.regime == "quota_shares":
            _check_quota_shares(parameters, year)
        if policy.regime == "tradable_quotas":
            _check_market(parameters, year)


def _check_game(parameters: MixedFisheryParameters) -> None:
    limited = ~(np.isnan(parameters.ssb_floors) & np.isnan(parameters.yearly.max_catch)).all(axis=0)
    keys = [f"stocks.{parameters.stocks[stock]}.limits" for stock in np.flatnonzero(limited)]
    floors = np.flatnonzero(~np.isnan(parameters.min_present_value))
    keys += [f"fleets.{parameters.fleets[fleet]}.min_present_value" for fleet in floors]
    if keys:
        raise InputError(
            f"a game cannot have limits or floors, since a limit that players share gives a continuum of equilibria. "
            f'Remove {", ".join(keys)}, or set policy.regime = "optimum".'
        )


def _check_coalitions(parameters: MixedFisheryParameters) -> None:
    count = len(parameters.players)
    if not 2 <= count <= MAX_COALITION_PLAYERS:
        raise InputError(
            f"coalitions need 2 to {MAX_COALITION_PLAYERS} players, and there are {count}. Say who owns each fleet, "
            "with fleets.NAME.player."
        )
    if parameters.yearly.tax.any():
        raise InputError(
            "coalitions share out the whole value of the fishery, of which a tax takes a part. Remove tax."
        )


def _check_quota_shares(parameters: MixedFisheryParameters, year: Conditions) -> None:
    stop_at = parameters.policy.stop_at
    if not year.has_quota.any():
        raise InputError("quota_shares needs a quota. Give some stock a [stocks.NAME.quota] with target_f or catch.")
    if stop_at in parameters.stocks and not year.has_quota[parameters.stocks.index(stop_at)]:
        raise InputError(f"policy.stop_at: {stop_at} has no quota to stop at. Add [stocks.{stop_at}.quota].")
    needs_share = parameters.catches_stock & year.has_quota & parameters.is_free[:, None]
    missing = np.argwhere(needs_share & np.isnan(year.quota_share))
    if len(missing):
        fleet, stock = parameters.fleets[missing[0, 0]], parameters.stocks[missing[0, 1]]
        raise InputError(
            f"fleets.{fleet}.catches.{stock}.quota_share is missing, and {stock} has a quota. Add it: a share of 0 "
            "closes the fleet."
        )
    for stock, mean_f, target in zip(parameters.stocks, parameters.mean_f, year.target_f, strict=True):
        if not np.isnan(target) and mean_f.method != "plain":
            raise InputError(
                f"stocks.{stock}.quota.target_f is shared out as a plain mean, and its mean_f is {mean_f.method}. Set "
                f'stocks.{stock}.mean_f.method = "plain", or give the quota as a catch.'
            )


def _check_market(parameters: MixedFisheryParameters, year: Conditions) -> None:
    for stock, target in zip(parameters.stocks, year.target_f, strict=True):
        if not np.isnan(target):
            raise InputError(
                f"stocks.{stock}.quota: a market trades weight, and not target_f. Give the quota as a catch instead."
            )
    if not year.has_quota.any():
        raise InputError("tradable_quotas needs a quota. Give some stock a [stocks.NAME.quota] with a catch.")
