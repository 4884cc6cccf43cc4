"""Reads what a solution claims back out of its tables, as arrays by year."""

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import as_floats
from optfish.kinds.mixed_fishery.simulating.after_horizon import extended
from optfish.problems.mixed_fishery.outcome import LimitPrices
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters


def by_year(tables: Tables, table: str, column: str) -> Floats:
    """By year, and by the fleet, stock or age class of the row. The tail's table follows on, if it has the column."""
    cells = as_floats(tables[table][column]).reshape(len(set(tables[table]["year"])), -1)
    if column in tables.get(f"tail_{table}", {}):
        return np.vstack([cells, by_year(tables, f"tail_{table}", column)])
    return cells


def claimed_efforts(tables: Tables, years: int) -> Floats:
    """The last that are listed go on."""
    return extended(by_year(tables, "fleets", "effort"), years)


def claimed_limit_prices(fishery: MixedFisheryParameters, summary: Summary, tables: Tables) -> LimitPrices:
    def of_stocks(column: str) -> Floats:
        if column not in tables["stocks"]:
            return np.zeros((fishery.model_years, len(fishery.stocks)))
        return np.asarray(np.nan_to_num(by_year(tables, "stocks", column)) * fishery.discount[:, None])

    floors = [summary.get(f"shadow_price_min_present_value_{fleet}", 0.0) for fleet in fishery.fleets]
    return LimitPrices(of_stocks("shadow_price_min_ssb"), of_stocks("shadow_price_max_catch"), np.array(floors, float))
