"""Whether the sole owner's answer is an optimum, and whether its prices are the slopes that they claim to be."""

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.figure_checks import as_floats
from optfish.kinds.mixed_fishery.fees import NO_CATCH
from optfish.kinds.mixed_fishery.simulating.marginal_values import marginal_values
from optfish.kinds.mixed_fishery.simulating.searches import Improvement
from optfish.kinds.mixed_fishery.simulating.yearly_rules import open_access
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.kinds.mixed_fishery.sizes import as_several, curvature, limit_slacks, turnover
from optfish.problems.mixed_fishery.outcome import LimitPrices, Outcome, Payoffs
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.results.checks import Check, measured, not_run, worst

from .claims import by_year, claimed_limit_prices

OPTIMUM, PRICES, FEES = 1e-6, 1e-4, 1e-6
_STEP = 1e-4  # of the numbers, and of fishing mortality
_MOST_CELLS = 1_000_000  # years x policies x age classes in one run of the differences


def check_slopes(fishery: MixedFisheryParameters, run: Outcome, slopes: Floats, weights: Floats | float = 1.0) -> Check:
    """No effort has a slope left to follow. `slopes` are by year and fleet. Each year counts in its own money."""
    efforts = run.effort[fishery.period_starts]
    target = efforts + fishery.sum_by_period(slopes) / (weights * curvature(fishery, run))
    error, (period, fleet) = worst(np.abs(np.clip(target, *fishery.effort_bounds) - efforts) / fishery.effort_size)
    when = fishery.year_name(int(fishery.period_starts[period]))
    return measured(
        "optimum", error, OPTIMUM, f"the steepest slope left is in the effort of {fishery.fleets[fleet]}, {when}"
    )


def check_optimum(
    simulator: Simulator, summary: Summary, tables: Tables, run: Outcome, rival: Improvement
) -> list[Check]:
    fishery = simulator.parameters
    prices = claimed_limit_prices(fishery, summary, tables)
    payoffs = Payoffs.of_owner(fishery, prices)
    slopes = marginal_values(simulator, as_several(run), payoffs)
    claims = _PriceClaims(simulator, tables, run)
    checks = [
        check_slopes(fishery, run, slopes.effort[:, 0], fishery.fleet_weights - prices.min_present_value),
        measured("rivals", rival.gain, OPTIMUM, f"the best gain from {rival.starts} starts, as a share of revenue"),
        claims.check(slopes.numbers[:, 0], slopes.fishing_mortality[:, 0], payoffs),
    ]
    if fishery.has_limits:
        checks.append(_check_limit_prices(fishery, summary, run, prices))
    return [*checks, _check_fees(simulator, tables, run)]


def _check_limit_prices(fishery: MixedFisheryParameters, summary: Summary, run: Outcome, prices: LimitPrices) -> Check:
    """With no slope left in any effort, these are the slopes of the objective if only limits that bind have a price."""
    money = turnover(fishery, run)
    yearly_money = (fishery.discount * money.sum() / fishery.discount.sum())[:, None, None]
    multipliers = -prices.min_ssb[:, None], prices.max_catch[:, None], -prices.min_present_value[None, None]
    stakes, errors = (yearly_money, yearly_money, money.sum()), []
    for slack, multiplier, stake in zip(
        limit_slacks(fishery, as_several(run), money), multipliers, stakes, strict=True
    ):
        share = multiplier * slack.size / stake
        errors += [np.max(-share), np.max(np.minimum(share, np.nan_to_num(slack.amount / slack.size, nan=np.inf)))]
    for key, duals in ("min_ssb", prices.min_ssb), ("max_catch", prices.max_catch):
        for stock, total in zip(fishery.stocks, duals.sum(axis=0), strict=True):
            errors.append(abs(summary.get(f"shadow_price_{key}_{stock}", 0.0) - total) / (abs(total) or 1.0))
    return measured(
        "limit_prices", float(np.max(errors)), PRICES, "each has the right sign, and is 0 unless its limit binds"
    )


class _PriceClaims:
    """The shadow prices and fees of the tables, over the horizon and in money of year 0."""

    def __init__(self, simulator: Simulator, tables: Tables, run: Outcome) -> None:
        self._simulator, self._tables, self._run, self._fishery = simulator, tables, run, simulator.parameters
        self._horizon = horizon = self._fishery.objective.years
        self._discount = self._fishery.discount[:horizon, None]
        self._fish = by_year(tables, "ages", "shadow_price") * self._discount
        self._mortality = None
        if "fee" in tables["ages"]:
            self._mortality = (
                -np.nan_to_num(by_year(tables, "ages", "fee")) * run.mean_numbers[:horizon] * self._discount
            )

    def check(self, of_fish: Floats, of_mortality: Floats, payoffs: Payoffs) -> Check:
        """Each price against the simulator's own slope; and all of a year together against central differences."""
        horizon, numbers = self._horizon, self._run.numbers[: self._horizon]
        errors = {"shadow prices": self._error(self._fish, of_fish[:horizon], 1 / np.maximum(numbers, 1e-300))}
        differences = self._differences(payoffs, self._fish, numbers, in_numbers=True)
        if self._mortality is not None:
            errors["fees"] = self._error(self._mortality, of_mortality[:horizon], np.ones_like(numbers))
            errors["fees by weight"] = self._error_of_means()
            differences = max(differences, self._differences(payoffs, self._mortality, np.ones_like(numbers), False))
        errors["central differences"] = differences
        name = max(errors, key=lambda name: np.nan_to_num(errors[name], nan=np.inf))
        return measured("prices", errors[name], PRICES, f"the simulator differs most in the {name}")

    def _yearly_money(self) -> Floats:
        money = turnover(self._fishery, self._run) @ self._fishery.fleet_weights
        return np.asarray(self._discount * money / self._fishery.discount.sum())

    def _error(self, claimed: Floats, found: Floats, per_unit: Floats) -> float:
        return float(
            np.max(np.abs(claimed - found) / np.maximum(np.abs(found), 1e-4 * self._yearly_money() * per_unit))
        )

    def _differences(self, payoffs: Payoffs, claimed: Floats, sizes: Floats, in_numbers: bool) -> float:
        """In each year all age classes are nudged at once, each by a random amount of its own."""
        run, generator = self._run, np.random.default_rng(0)
        nudges = _STEP * sizes * generator.uniform(0.5, 1.5, sizes.shape) * generator.choice([-1, 1], sizes.shape)
        changes = np.empty(self._horizon)
        at_once = max(_MOST_CELLS // (2 * run.numbers.size), 1)
        for years in np.array_split(np.arange(self._horizon), -(-self._horizon // at_once)):
            count = len(years)
            extra = np.zeros((len(run.numbers), 2 * count, sizes.shape[1]))
            extra[years, np.arange(count)], extra[years, count + np.arange(count)] = nudges[years], -nudges[years]
            efforts = np.repeat(run.effort[:, None], 2 * count, axis=1)
            runs = self._simulator.run_many(efforts, *((extra, None) if in_numbers else (None, extra)))
            # The years before a nudge cancel exactly, so they are taken off before the sum hides a late year.
            changes[years] = payoffs.values(Outcome(*((array[:, :count] - array[:, count:]) / 2 for array in runs)))
        scale = np.maximum(np.abs(claimed * nudges).sum(axis=1), 1e-3 * _STEP * self._yearly_money()[:, 0])
        return float(np.max(np.abs(changes - (claimed * nudges).sum(axis=1)) / scale))

    def _error_of_means(self) -> float:
        """A fleet's rate by weight, and the quota price, must raise as much as the fees for the same fish."""
        fishery, run, tables = self._fishery, self._run, self._tables
        fees, prices = np.nan_to_num(by_year(tables, "ages", "fee")), by_year(tables, "stocks", "quota_price")
        rows = tables["catches"]
        errors, rates = [0.0], np.full((self._horizon, len(fishery.fleets), len(fishery.stocks)), np.nan)
        fleets, stocks = map(fishery.fleets.index, rows["fleet"]), map(fishery.stocks.index, rows["stock"])
        rates[rows["year"], list(fleets), list(stocks)] = as_floats(rows["fee_per_weight"])
        for t, stock in np.ndindex(prices.shape):
            year, ages = fishery.in_year(t), fishery.stock_of == stock
            caught = year.catchability[:, ages] * run.mean_numbers[t, ages]
            weight, paid = caught @ year.catch_weight[ages], caught @ fees[t, ages]
            if not weight.any():
                continue
            expected = paid[weight > 0] / weight[weight > 0]
            catch, least = run.effort[t] @ weight, NO_CATCH * run.numbers[t, ages] @ year.weight[ages]
            mean = run.effort[t] @ paid / catch if catch > least else expected.max()
            misses = np.append(rates[t, weight > 0, stock] - expected, prices[t, stock] - mean)
            errors.append(np.abs(misses).max() / (np.abs(expected).max() or 1.0))
        return float(np.max(errors))


def _check_fees(simulator: Simulator, tables: Tables, run: Outcome) -> Check:
    """Open access under the fees repeats the optimum, over the horizon."""
    fishery = simulator.parameters
    if "fee" not in tables["ages"]:
        return not_run("fees", "a fish has one fee only if the fleets have equal weights and no floors")
    if fishery.policy.form == "constant":
        return not_run("fees", "fleets that pay them would not keep their efforts constant")
    if fishery.has_linear_costs.any():
        return not_run("fees", "with linear costs, fleets that pay them can be indifferent between efforts")
    try:
        charged = open_access(simulator, np.nan_to_num(by_year(tables, "ages", "fee"))[:, None], near=run.effort)
    except NotSolvedError as error:
        return measured("fees", np.inf, FEES, str(error))
    miss, (year, fleet) = worst(np.abs(charged.effort - run.effort) / fishery.effort_size)
    where = f"{fishery.fleets[fleet]} in {fishery.year_name(year)}"
    return measured("fees", miss, FEES, f"open access under the fees differs most from the optimum for {where}")
