"""Whether the efforts are those that open access, a quota market or fixed shares would bring about."""

import numpy as np

from optfish.common.aliases import Tables
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.mixed_fishery.simulating.yearly_rules import open_access
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.results.checks import Check, measured, worst

from .claims import by_year

RULE = 1e-6


def check_entry(fishery: MixedFisheryParameters, run: Outcome, fees: Floats) -> Check:
    """The last unit of each effort earns nothing, unless a bound stops it. Fees are by year, fleet and age class."""
    yearly, caught = fishery.yearly, fishery.yearly.catchability * run.mean_numbers[:, None]
    cost = yearly.cost_per_effort + 2 * yearly.cost_per_effort_squared * run.effort
    margin = (caught * (yearly.margin - fees)).sum(axis=2) - cost
    gross = (caught * (np.abs(yearly.margin) + np.abs(fees))).sum(axis=2) + cost
    room = np.where(margin > 0, yearly.max_effort - run.effort, run.effort - yearly.min_effort) / fishery.effort_size
    error, (year, fleet) = worst(np.minimum(np.abs(margin) / np.maximum(gross, 1e-300), room))
    return measured(
        "entry", error, RULE, f"the margin is largest for {fishery.fleets[fleet]} in {fishery.year_name(year)}"
    )


def check_market(simulator: Simulator, tables: Tables, run: Outcome) -> list[Check]:
    """No price is negative; each quota is kept, and used up if it has a price; the prices alone give the efforts."""
    fishery, yearly = simulator.parameters, simulator.parameters.yearly
    prices = np.nan_to_num(by_year(tables, "stocks", "quota_price"))
    fees = yearly.tax + (prices[:, fishery.stock_of] * yearly.catch_weight)[:, None]
    size = np.fmax(yearly.catch_quota, 1e-3 * (run.numbers * yearly.weight) @ fishery.membership)
    left = np.nan_to_num((yearly.catch_quota - run.catch) / size, nan=1.0)
    error, (year, stock) = worst(np.select([prices < 0, prices > 0], [np.inf, np.abs(left)], -left))
    detail = f"furthest from clearing for {fishery.stocks[stock]} in {fishery.year_name(year)}"
    if not fishery.has_linear_costs.any():  # or else the prices leave fleets indifferent between efforts
        try:
            miss, (year, fleet) = worst(np.abs(open_access(simulator, fees).effort - run.effort) / fishery.effort_size)
        except NotSolvedError:
            miss, year, fleet = np.inf, 0, 0
        if miss > error:
            error, detail = (
                miss,
                f"the prices alone miss most the effort of {fishery.fleets[fleet]} in {fishery.year_name(year)}",
            )
    return [check_entry(fishery, run, fees), measured("market", error, RULE, detail)]


def check_shares(fishery: MixedFisheryParameters, tables: Tables, run: Outcome) -> Check:
    """Each fleet has just used up the share that it stops at, unless a bound stops it. The table names the cause."""
    yearly, stop_at = fishery.yearly, fishery.policy.stop_at
    by_f = ~np.isnan(yearly.target_f)[:, None]
    catch_per_effort = (yearly.catchability * (run.mean_numbers * yearly.catch_weight)[:, None]) @ fishery.membership
    per_effort = np.where(by_f, yearly.catchability @ fishery.plain_mean_f, catch_per_effort)
    allowed = yearly.quota_share * np.fmax(yearly.target_f, yearly.catch_quota)[:, None]
    used, size = run.effort[:, :, None] * per_effort, np.maximum(allowed, 1e-300)
    # How far each share is exceeded, from -1 to 1. A share of 0 is exceeded by any effort at all.
    excess = np.where(allowed == 0, (run.effort > 0)[:, :, None], (used - allowed) / np.maximum(used, size))
    counts = (
        (yearly.catchability @ fishery.membership > 0)
        & ~np.isnan(allowed)
        & ~(by_f & (per_effort == 0) & (allowed > 0))
    )
    excess = np.where(counts, excess, np.nan)
    deciding = np.fmax.reduce(excess, axis=2)
    if stop_at == "max":
        deciding = np.fmin.reduce(excess, axis=2)
    elif stop_at != "min":
        named = excess[:, :, fishery.stocks.index(stop_at)]
        deciding = np.where(np.isnan(named), deciding, named)
    deciding = np.nan_to_num(deciding, nan=-1.0)
    is_stopped = np.where(deciding > 0, run.effort <= yearly.min_effort, run.effort >= yearly.max_effort)
    errors = np.where(is_stopped, 0.0, np.abs(deciding))

    for row, cause in enumerate(tables["fleets"]["stopped_by"]):
        year, fleet = divmod(row, len(fishery.fleets))
        if cause in fishery.stocks:
            miss = abs(excess[year, fleet, fishery.stocks.index(cause)])
        else:
            bound = yearly.min_effort if cause == "min_effort" else yearly.max_effort
            miss = abs(run.effort[year, fleet] - bound[year, fleet]) / fishery.effort_size[fleet]
        errors[year, fleet] = np.maximum(errors[year, fleet], miss)
    error, (year, fleet) = worst(errors)
    return measured(
        "shares", error, RULE, f"furthest from its rule is {fishery.fleets[fleet]} in {fishery.year_name(year)}"
    )
