"""An answer as the summary and tables that the user gets. Prices are in money of their own year."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from optfish.common.aliases import Column, Columns, Document
from optfish.common.arrays import Floats, Mask
from optfish.common.errors import NotSolvedError
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

from .answer import Answer, Coalition
from .checking.games import coalition_name
from .cooperation import blocking_coalitions, shapley_values
from .fees import Fees, fees_of, run_at_quota_prices

ByYear = dict[str, Floats]  # columns whose first axis is the year of the model


def tabulate(fishery: MixedFisheryParameters, answer: Answer) -> tuple[Document, dict[str, Columns]]:
    outcome, horizon = answer.outcome, fishery.objective.years
    values = fishery.discount @ outcome.profit
    summary: Document = {"objective": values.sum()}
    summary |= {f"present_value_{fleet}": value for fleet, value in zip(fishery.fleets, values, strict=True)}
    if fishery.tail_years:
        summary["terminal_value"] = fishery.discount[horizon:] @ outcome.profit[horizon:].sum(axis=1)
    fleets, stocks, catches, ages = _fleets(fishery, outcome), _stocks(fishery, outcome), {}, _ages(outcome)
    caught = outcome.effort[:, :, None] * fishery.yearly.catchability * outcome.mean_numbers[:, None]
    catches["catch"] = (caught * fishery.yearly.catch_weight[:, None]) @ fishery.membership
    catches["landings"] = (caught * fishery.yearly.landed_weight) @ fishery.membership
    stocks["landings"] = catches["landings"].sum(axis=1)
    stocks["quota_price"] = np.full_like(outcome.ssb, np.nan)

    if fishery.yearly.tax.any() and fishery.policy.regime not in ("optimum", "quota_shares"):
        fleets["tax"], summary["tax_revenue"] = outcome.tax, fishery.discount @ outcome.tax.sum(axis=1)
    if answer.stopped_by is not None or answer.quota_prices is not None:
        _add_use_of_quotas(fishery, outcome, stocks, catches)
    if answer.stopped_by is not None:
        fleets["stopped_by"] = np.array(answer.stopped_by, object)
    if answer.quota_prices is not None:
        _add_market(fishery, answer.quota_prices, fleets, stocks, catches)
        summary["quota_rent"] = fishery.discount @ np.nansum(stocks["quota_rent"], axis=1)
    if answer.prices is not None:
        ages["shadow_price"] = answer.prices.fish / fishery.discount[:, None]
        summary |= _add_limit_prices(fishery, answer, stocks)
        if fishery.has_common_fees:
            fees = fees_of(fishery, outcome, answer.prices)
            ages["fee"], stocks["quota_price"], catches["fee_per_weight"] = fees
            summary |= _cost_of_one_price(fishery, outcome, fees, values.sum())

    players = {"player": list(fishery.players), "value": np.bincount(fishery.player_of, values)}
    tables = _long_tables(fishery, fleets, stocks, catches, ages) | {"players": players}
    if len(answer.games) > 1:
        summary |= _add_cooperation(fishery, answer, tables)
    return summary, tables


def _fleets(fishery: MixedFisheryParameters, outcome: Outcome) -> ByYear:
    yearly = fishery.yearly
    revenue = outcome.effort * np.einsum("tfc,tc->tf", yearly.catchability * yearly.value, outcome.mean_numbers)
    return {"effort": outcome.effort, "revenue": revenue, "cost": revenue - outcome.profit, "profit": outcome.profit}


def _stocks(fishery: MixedFisheryParameters, outcome: Outcome) -> ByYear:
    mean_f = outcome.fishing_mortality @ fishery.plain_mean_f
    for stock, declared in enumerate(fishery.mean_f):
        counted = (fishery.stock_of == stock) & fishery.counts_in_mean_f
        mortality, numbers = outcome.fishing_mortality[:, counted], np.maximum(outcome.numbers[:, counted], 1e-300)
        if declared.method == "apical":
            mean_f[:, stock] = declared.scale * mortality.max(axis=1)
        elif declared.method == "weighted":
            mean_f[:, stock] = declared.scale * np.average(mortality, axis=1, weights=numbers)
    biomass = (outcome.numbers * fishery.yearly.weight) @ fishery.membership
    return {"ssb": outcome.ssb, "biomass": biomass, "mean_f": mean_f, "catch": outcome.catch}


def _ages(outcome: Outcome) -> ByYear:
    return {
        "numbers": outcome.numbers,
        "fishing_mortality": outcome.fishing_mortality,
        "natural_mortality": outcome.total_mortality - outcome.fishing_mortality,
    }


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0))


def _add_use_of_quotas(fishery: MixedFisheryParameters, outcome: Outcome, stocks: ByYear, catches: ByYear) -> None:
    """In each quota's own terms: a mean F, or a catch."""
    yearly = fishery.yearly
    by_f = ~np.isnan(yearly.target_f)
    quota = np.where(by_f, yearly.target_f, yearly.catch_quota)
    partial_f = outcome.effort[:, :, None] * (yearly.catchability @ fishery.plain_mean_f)
    used = np.where(by_f[:, None], partial_f, catches["catch"])
    stocks |= {"quota": quota, "quota_used": _ratio(used.sum(axis=1), quota), "quota_left": quota - used.sum(axis=1)}
    catches["quota_used"] = _ratio(used, yearly.quota_share * quota[:, None])


def _add_market(
    fishery: MixedFisheryParameters, prices: Floats, fleets: ByYear, stocks: ByYear, catches: ByYear
) -> None:
    """A fleet buys what it catches beyond its share, and sells the rest of its share."""
    quota = fishery.yearly.catch_quota
    bought = catches["catch"] - np.nan_to_num(fishery.yearly.quota_share) * quota[:, None]
    stocks |= {"quota_price": np.where(np.isnan(quota), np.nan, prices), "quota_rent": prices * quota}
    catches["quota_bought"] = bought
    fleets["quota_payment"] = np.nansum(bought * prices[:, None], axis=2)


def _add_limit_prices(fishery: MixedFisheryParameters, answer: Answer, stocks: ByYear) -> Document:
    """Returns each limit's price over all years, in money of year 0."""
    assert answer.prices is not None
    prices, summary = answer.prices.limits, Document()
    if (fishery.fleet_weights != 1).any():
        summary["weighted_objective"] = fishery.discount @ answer.outcome.profit @ fishery.fleet_weights
    by_key = {
        "min_ssb": (fishery.ssb_floors, prices.min_ssb),
        "max_catch": (fishery.yearly.max_catch, prices.max_catch),
    }
    for key, (limits, duals) in by_key.items():
        for stock in np.flatnonzero(~np.isnan(limits).all(axis=0)):
            summary[f"shadow_price_{key}_{fishery.stocks[stock]}"] = duals[:, stock].sum()
            stocks[f"shadow_price_{key}"] = np.where(np.isnan(limits), np.nan, duals / fishery.discount[:, None])
    for fleet in np.flatnonzero(~np.isnan(fishery.min_present_value)):
        summary[f"shadow_price_min_present_value_{fishery.fleets[fleet]}"] = prices.min_present_value[fleet]
    return summary


def _cost_of_one_price(fishery: MixedFisheryParameters, outcome: Outcome, fees: Fees, best: float) -> Document:
    """It is left out if the fleets' answer to those prices cannot be found."""
    with suppress(NotSolvedError):
        value = fishery.discount @ run_at_quota_prices(fishery, outcome, fees.by_stock).profit.sum(axis=1)
        return {"objective_at_quota_prices": value, "loss_at_quota_prices": 1 - value / best if best > 0 else None}
    return {}


def _add_cooperation(fishery: MixedFisheryParameters, answer: Answer, tables: dict[str, Columns]) -> Document:
    count = len(fishery.players)
    values = {
        coalition: np.bincount(fishery.player_of, fishery.discount @ game.outcome.profit)
        for coalition, game in answer.games.items()
    }
    everyone, apart = Coalition(range(count)), values[Coalition()]
    worths = {Coalition([player]): float(apart[player]) for player in range(count)}
    worths |= {coalition: float(value[list(coalition)].sum()) for coalition, value in values.items() if coalition}
    shapley = shapley_values(worths, count)
    free_riders = np.array([values.get(everyone - {player}, apart)[player] for player in range(count)])
    tables["players"] |= {"alone": apart, "shapley": shapley, "free_rider": free_riders}
    tables["coalitions"] = {
        "coalition": [coalition_name(fishery, coalition) for coalition in worths],
        "worth": np.array(list(worths.values())),
        "shapley": np.array([shapley[list(coalition)].sum() for coalition in worths]),
    }
    return {
        "objective_without_cooperation": apart.sum(),
        "shapley_in_core": not blocking_coalitions(worths, shapley),
        "stability_surplus": worths[everyone] - free_riders.sum(),
    }


def _long_tables(
    fishery: MixedFisheryParameters, fleets: ByYear, stocks: ByYear, catches: ByYear, ages: ByYear
) -> dict[str, Columns]:
    """The tail's tables hold only what the checks need: its efforts, and the prices of its limits or quotas."""
    horizon, stock_names = range(fishery.objective.years), np.array(fishery.stocks, object)
    by_fleet, by_stock = {"fleet": fishery.fleets}, {"stock": fishery.stocks}
    fleet_of, stock_of = np.nonzero(pairs_in_table(fishery))
    by_pair = {"fleet": np.array(fishery.fleets, object)[fleet_of], "stock": stock_names[stock_of]}
    tables = {
        "fleets": _long(fishery, horizon, by_fleet, fleets),
        "stocks": _long(fishery, horizon, by_stock, stocks),
        "catches": _long(
            fishery, horizon, by_pair, {name: cells[:, fleet_of, stock_of] for name, cells in catches.items()}
        ),
        "ages": _long(fishery, horizon, {"stock": stock_names[fishery.stock_of], "age": fishery.ages}, ages),
    }
    tail = range(len(horizon), fishery.model_years)
    if changes := [year for year in fishery.period_starts.tolist() if year in tail]:
        tables["tail_fleets"] = _long(fishery, changes, by_fleet, {"effort": fleets["effort"]})
    is_price = [
        name.startswith("shadow_price") or (name == "quota_price" and "quota_rent" in stocks) for name in stocks
    ]
    prices = {name: stocks[name] for name, chosen in zip(stocks, is_price, strict=True) if chosen}
    if tail and prices:
        tables["tail_stocks"] = _long(fishery, tail, by_stock, prices)
    return tables


def pairs_in_table(fishery: MixedFisheryParameters) -> Mask:
    """By fleet and stock: whether the table of catches has rows for them."""
    return np.asarray(fishery.catches_stock | (fishery.yearly.quota_share > 0).any(axis=0))


def _long(fishery: MixedFisheryParameters, years: Sequence[int], keys: Mapping[str, Column], arrays: ByYear) -> Columns:
    """A row for each year and key."""
    width = len(next(iter(keys.values())))
    columns: Columns = {"year": np.repeat(years, width)}
    if fishery.objective.start_year is not None:
        columns["calendar_year"] = columns["year"] + fishery.objective.start_year
    columns |= {name: np.asarray(cells).tolist() * len(years) for name, cells in keys.items()}
    for name, array in arrays.items():
        cells = array[list(years)].ravel()
        columns[name] = cells.tolist() if cells.dtype == object else cells + 0.0
    return columns
