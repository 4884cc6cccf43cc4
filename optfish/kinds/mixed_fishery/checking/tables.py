"""Compares every figure of the summary and the tables, but for the optimum's prices, with the simulator's run."""

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures
from optfish.kinds.mixed_fishery.fees import run_at_quota_prices
from optfish.kinds.mixed_fishery.sizes import turnover
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.results.checks import Check, measured, worst

from .claims import by_year

REPLAY = 1e-6


def check_states(fishery: MixedFisheryParameters, tables: Tables, run: Outcome) -> Check:
    """Each age of each stock against its own size."""
    numbers = run.numbers[: fishery.objective.years]
    floor = 1e-6 * np.maximum.reduceat(numbers.max(axis=0), fishery.youngest)[fishery.stock_of]
    errors = np.abs(by_year(tables, "ages", "numbers") - numbers) / np.maximum(numbers, floor)
    error, (year, at) = worst(errors)
    where = f"{fishery.stocks[fishery.stock_of[at]]} of age {fishery.ages[at]} in {fishery.year_name(year)}"
    return measured("replay_states", error, REPLAY, f"numbers at age differ most for {where}")


def check_values(fishery: MixedFisheryParameters, summary: Summary, run: Outcome) -> Check:
    """Each fleet against its own turnover."""
    values, money = fishery.discount @ run.profit, turnover(fishery, run)
    claimed = np.array([*(summary[f"present_value_{fleet}"] for fleet in fishery.fleets), summary["objective"]], float)
    error, (at,) = worst(np.abs(claimed - np.append(values, values.sum())) / np.append(money, money.sum()))
    whose = (*fishery.fleets, "all fleets")[at]
    return measured("replay_objective", error, REPLAY, f"the present value differs most for {whose}")


def check_figures(fishery: MixedFisheryParameters, summary: Summary, tables: Tables, run: Outcome) -> list[Check]:
    replay = _Replay(fishery, Figures(summary, tables, REPLAY), run)
    replay.fleets()
    replay.stocks()
    if "quota" in tables["stocks"]:
        replay.quotas()
    if "quota_rent" in summary:
        replay.market()
    if "objective_at_quota_prices" in summary:
        replay.one_price()
    return replay.figures.checks()


class _Replay:
    def __init__(self, fishery: MixedFisheryParameters, figures: Figures, run: Outcome) -> None:
        self.fishery, self.figures, self.run, self.yearly = fishery, figures, run, fishery.yearly
        self.money = turnover(fishery, run)
        self.partial_f = np.einsum("tf,tfc->tfc", run.effort, self.yearly.catchability)
        self.catch = self._by_stock(self.partial_f * (run.mean_numbers * self.yearly.catch_weight)[:, None])

    def _by_stock(self, by_class: Floats) -> Floats:
        return np.add.reduceat(by_class, self.fishery.youngest, axis=-1)

    def _expect(self, table: str, column: str, found: Floats, floor: Floats | float | None = None) -> None:
        """By default a cell is compared with no less than a thousandth of the largest for its fleet or stock."""
        found = found[: self.fishery.objective.years]
        floors = np.broadcast_to(1e-3 * np.fmax.reduce(np.abs(found)) if floor is None else floor, found.shape)
        if table == "catches":
            names = self.figures.tables[table]
            count = len(names["year"]) // len(found)
            fleets = [self.fishery.fleets.index(name) for name in names["fleet"][:count]]
            stocks = [self.fishery.stocks.index(name) for name in names["stock"][:count]]
            found, floors = found[:, fleets, stocks], floors[:, fleets, stocks]
        self.figures.expect_column(table, column, found.ravel(), floors.ravel())

    def fleets(self) -> None:
        fishery, run, figures, yearly = self.fishery, self.run, self.figures, self.yearly
        revenue = (self.partial_f * run.mean_numbers[:, None] * yearly.value).sum(axis=2)
        yearly_money, horizon = self.money / fishery.discount.sum(), fishery.objective.years
        for column, found in ("revenue", revenue), ("cost", revenue - run.profit), ("profit", run.profit):
            self._expect("fleets", column, found, yearly_money)
        values = fishery.discount @ run.profit
        by_player = [values[fishery.player_of == player].sum() for player in range(len(fishery.players))]
        figures.expect_column("players", "value", by_player, self.money.min())
        totals = {
            "objective": values.sum(),
            "weighted_objective": values @ fishery.fleet_weights,
            "terminal_value": values.sum() - (fishery.discount[:horizon] @ run.profit[:horizon]).sum(),
            "tax_revenue": (fishery.discount @ run.tax).sum(),
        }
        for name in totals.keys() & figures.summary.keys():
            figures.expect(name, totals[name], self.money.sum())
        if "tax" in figures.tables["fleets"]:
            self._expect("fleets", "tax", run.tax, yearly_money)

    def stocks(self) -> None:
        run = self.run
        biomass = self._by_stock(run.numbers * self.yearly.weight)
        landings = self._by_stock(self.partial_f * run.mean_numbers[:, None] * self.yearly.landed_weight)
        trace = 1e-6 * biomass.max(axis=0)
        self._expect("stocks", "ssb", run.ssb, trace)
        self._expect("stocks", "biomass", biomass, trace)
        self._expect("stocks", "catch", run.catch, trace)
        self._expect("stocks", "landings", landings.sum(axis=1), trace)
        self._expect("stocks", "mean_f", self._mean_f(run.fishing_mortality), 1e-3)
        self._expect("catches", "catch", self.catch, trace)
        self._expect("catches", "landings", landings, trace)
        self._expect("ages", "fishing_mortality", run.fishing_mortality, 1e-3)
        self._expect("ages", "natural_mortality", run.total_mortality - run.fishing_mortality, 1e-3)

    def _mean_f(self, mortality: Floats) -> Floats:
        """The first axis is the year."""
        means = []
        for stock, declared in enumerate(self.fishery.mean_f):
            first, last = declared.ages or (0, np.inf)
            counted = (self.fishery.stock_of == stock) & (self.fishery.ages >= first) & (self.fishery.ages <= last)
            rates, numbers = mortality[:, counted], self.run.numbers[:, counted] + 1e-300
            by_method = {
                "plain": rates.mean(axis=1),
                "apical": rates.max(axis=1),
                "weighted": (rates * numbers).sum(axis=1) / numbers.sum(axis=1),
            }
            means.append(declared.scale * by_method[declared.method])
        return np.column_stack(means)

    def quotas(self) -> None:
        yearly = self.yearly
        quota = np.fmax(yearly.target_f, yearly.catch_quota)
        mean_f = np.stack([self._mean_f(of_fleet) for of_fleet in self.partial_f.swapaxes(0, 1)], axis=1)
        used = np.where(np.isnan(yearly.target_f)[:, None], self.catch, mean_f)
        allowed, total = quota[:, None] * yearly.quota_share, used.sum(axis=1)
        self._expect("stocks", "quota", quota)
        self._expect("stocks", "quota_used", total / np.where(quota > 0, quota, np.nan), 1.0)
        self._expect("stocks", "quota_left", quota - total, np.fmax(quota, total).max(axis=0))
        self._expect("catches", "quota_used", used / np.where(allowed > 0, allowed, np.nan), 1.0)

    def one_price(self) -> None:
        charged = run_at_quota_prices(self.fishery, self.run, by_year(self.figures.tables, "stocks", "quota_price"))
        value, best = ((self.fishery.discount @ run.profit).sum() for run in (charged, self.run))
        self.figures.expect("objective_at_quota_prices", value, self.money.sum())
        self.figures.expect("loss_at_quota_prices", (best - value) / best if best > 0 else None, 1.0)

    def market(self) -> None:
        quota, discount = self.yearly.catch_quota, self.fishery.discount
        prices = by_year(self.figures.tables, "stocks", "quota_price")
        bought = self.catch - quota[:, None] * np.nan_to_num(self.yearly.quota_share)
        yearly_money = self.money.sum() / discount.sum()
        self._expect("catches", "quota_bought", bought, np.fmax(quota, self.run.catch).max(axis=0))
        self._expect("fleets", "quota_payment", np.nansum(prices[:, None] * bought, axis=2), yearly_money)
        self._expect("stocks", "quota_rent", prices * quota, yearly_money)
        self.figures.expect("quota_rent", np.nansum(discount[:, None] * prices * quota), self.money.sum())
