"""Joins tables by season into tables by year."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .recomputed import survival_gap
from .yearly import COUNTS, WEIGHTS, Yearly

_RATES = ("fishing_mortality", "natural_mortality")


def by_year(seasonal: dict[str, list[Yearly]], notes: list[str]) -> dict[str, Yearly]:
    """Mortalities and catches are summed, and the catch's weights averaged. All else is of the start of the year."""
    counts = {len(seasons) for seasons in seasonal.values()} - {1}
    if not counts:
        return {name: seasons[0] for name, seasons in seasonal.items()}
    if len(counts) > 1:
        listing = ", ".join(f"{seasons[0].source} {len(seasons)}" for seasons in seasonal.values() if len(seasons) > 1)
        raise InputError(f"the tables differ in their number of seasons: {listing}. Give them the same seasons.")
    [count] = counts
    tables = {name: _joined(name, seasonal) for name in seasonal}
    how = "summed"
    rates = {
        name: tables[name].holding(tables[name].values / count) for name in _RATES if len(seasonal.get(name, ())) > 1
    }
    if abs(survival_gap(tables | rates) or 0.0) < abs(survival_gap(tables) or 0.0):
        tables, how = tables | rates, "averaged, since the numbers show them to be yearly rates"
    notes.append(
        f"Seasons: the {count} of each year are joined. F and M are {how}; numbers, stock weights and maturity are "
        "those of the first season. The model spreads fishing evenly over the year"
    )
    if "weight" not in tables and len(seasonal.get("catch_weight", ())) > 1:
        tables["weight"] = seasonal["catch_weight"][0]
        notes.append(
            "weight: there are no stock weights, so those of the first season's catch serve (--file weight=FILE)"
        )
    return tables


def _joined(name: str, seasonal: dict[str, list[Yearly]]) -> Yearly:
    first = seasonal[name][0]
    if len(seasonal[name]) == 1:
        return first
    values = _stacked(seasonal[name], first)
    if name in (*_RATES, *COUNTS[1:]):
        has_every_season = np.isfinite(values).any(axis=2, keepdims=True).all(axis=0)
        return first.holding(np.where(has_every_season, np.nansum(values, axis=0), np.nan))
    if name == "numbers":
        return first.holding(_at_start_of_year(values, seasonal, first))
    if name in (*WEIGHTS[1:], "landed_fraction"):
        catches = seasonal.get("catch_numbers", [])
        known = values > 0 if name in WEIGHTS else np.isfinite(values)
        caught = np.nan_to_num(_stacked(catches, first)) * known if len(catches) == len(values) else 0.0 * known
        shares = np.where(caught.sum(axis=0) > 0, caught, known)
        return first.holding((shares * np.nan_to_num(values)).sum(axis=0) / shares.sum(axis=0))
    return first


def _stacked(seasons: list[Yearly], like: Yearly) -> Floats:
    return np.array([season.at(like.years, like.ages) for season in seasons])


def _at_start_of_year(numbers: Floats, seasonal: dict[str, list[Yearly]], first: Yearly) -> Floats:
    """Recruits that arrive in a later season are counted back through the mortality that the tables give them."""
    deaths = np.zeros_like(numbers)
    for name in _RATES:
        if len(seasonal.get(name, ())) == len(numbers):
            deaths += np.nan_to_num(_stacked(seasonal[name], first))
    counted_back = numbers * np.exp(np.cumsum(deaths, axis=0) - deaths)
    arrival = (numbers[:, :, 0] > 0).argmax(axis=0)
    start: Floats = numbers[0].copy()
    start[:, 0] = counted_back[arrival, np.arange(len(first.years)), 0]
    return start
