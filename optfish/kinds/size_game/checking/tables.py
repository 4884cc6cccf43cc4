"""Reads a size game's answer back from its summary and tables, and checks every figure in them."""

import math

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, as_floats
from optfish.kinds.size_game.outcome import Outcome, Strategy
from optfish.kinds.size_game.simulator import fleet_cost, replay
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.cohort import QUOTA, TAX_BASE, VALUE, Cohort
from optfish.problems.size_game.parameters import Rules, SizeGameParameters
from optfish.results.checks import Check, difference, measured, worst

from .knife_edge import reply_error, rivals_at
from .tolerances import DEMAND, EXACT, GAIN, grid_tolerance


def reported_outcome(parameters: SizeGameParameters, summary: Summary, tables: Tables) -> Outcome:
    """The outcome as a user would read it."""
    sizes = tables["sizes"]
    rules = Rules(
        quota_price=summary["quota_price"],
        tax_rate=summary.get("tax_rate", 0.0),
        min_size=summary.get("min_size", parameters.cohort.recruit_size),
        max_effort=summary.get("max_effort", parameters.fleet.max_effort or math.inf),
    )
    quota_used = 0.0 if parameters.quota.unit == "none" else summary["quota_used"]
    return Outcome(
        rules=rules,
        rent=summary["objective"],
        profit=summary["objective"] - rules.quota_price * quota_used - summary.get("tax_revenue", 0.0),
        catch=summary["catch"],
        quota_used=quota_used,
        effort=summary["effort"],
        first_size=summary["first_size"],
        last_size=summary["last_size"],
        pattern=FishingPattern(as_floats(sizes["size"]), as_floats(sizes["effort"])[:-1]),
        numbers=as_floats(sizes["numbers"]),
        costate=as_floats(sizes["costate"]) if "costate" in sizes else None,
    )


def check_figures(
    parameters: SizeGameParameters,
    summary: Summary,
    tables: Tables,
    outcome: Outcome,
    equilibria: list[Outcome],
    first_best: Outcome,
) -> list[Check]:
    """The figures that follow from the reported `outcome`, and those of the other equilibria and the first best."""
    figures = Figures(summary, tables, EXACT)
    with np.errstate(all="ignore"):
        _expect_accounts(figures, parameters, outcome, first_best)
        _expect_peak(figures, parameters.cohort)
        _expect_rules(figures, parameters, outcome)
        _expect_sizes(figures, parameters, outcome)
        _expect_market(figures, parameters, equilibria)
    return figures.checks()


def _landings(parameters: SizeGameParameters, outcome: Outcome) -> Floats:
    return replay(parameters.cohort, outcome.pattern).total_landings


def _cost(parameters: SizeGameParameters, outcome: Outcome) -> float:
    return fleet_cost(parameters, outcome.pattern, outcome.effort)


def _expect_accounts(figures: Figures, parameters: SizeGameParameters, outcome: Outcome, first_best: Outcome) -> None:
    summary, share, tolerance = figures.summary, parameters.player_share, 2 * grid_tolerance(parameters)
    landings, cost = _landings(parameters, outcome), _cost(parameters, outcome)
    turnover, tax = abs(landings[VALUE]) + cost, outcome.rules.tax_rate * landings[TAX_BASE]
    profit = landings[VALUE] - cost - outcome.rules.quota_price * landings[QUOTA] - tax
    figures.expect("rent", summary["objective"])
    figures.expect("profit_per_player", share * profit, share * turnover, tolerance)
    if "tax_revenue" in summary:
        figures.expect("tax_revenue", tax, turnover, tolerance)
    # The yardstick has the same boats under one owner, whose squared cost is that of all the players.
    best_revenue = _landings(parameters, first_best)[VALUE]
    figures.expect("first_best_rent", best_revenue - _cost(parameters, first_best), best_revenue, tolerance)
    best_rent = summary["first_best_rent"]
    figures.expect("rent_share", summary["objective"] / best_rent if best_rent > 0 else None)


def _expect_peak(figures: Figures, cohort: Cohort) -> None:
    claimed = figures.summary["peak_size"]
    sizes = np.append(cohort.sample_sizes(600, cohort.recruit_size), claimed * np.linspace(0.98, 1.02, 41))
    sizes = np.clip(sizes, cohort.recruit_size, cohort.final_size)
    biovalue = cohort.value(sizes) * cohort.unfished_numbers(sizes)
    is_peak = cohort.value(claimed) * cohort.unfished_numbers(claimed) >= (1 - EXACT) * biovalue.max()
    figures.expect("peak_size", claimed if is_peak else sizes[biovalue.argmax()])


def _expect_rules(figures: Figures, parameters: SizeGameParameters, outcome: Outcome) -> None:
    """A rule that the user gave is reported as given. One that was chosen has the check `best_setting`."""
    limits, quota, tax = parameters.limits, parameters.quota, parameters.tax
    if isinstance(limits.min_size, float):
        figures.expect("min_size", max(limits.min_size, parameters.cohort.recruit_size))
    if isinstance(limits.max_effort, float):
        figures.expect("max_effort", min(limits.max_effort, parameters.fleet.max_effort or math.inf))
    if tax.unit != "none" and tax.rate != "best":
        figures.expect("tax_rate", tax.rate)
    if quota.unit == "none":
        figures.expect("quota_price", 0.0)
    else:
        figures.expect("quota", outcome.quota_used if quota.size == "best" else quota.size)


def _expect_sizes(figures: Figures, parameters: SizeGameParameters, outcome: Outcome) -> None:
    cohort = parameters.cohort
    sizes, efforts = outcome.pattern
    value, unfished = cohort.value(sizes), cohort.unfished_numbers(sizes)
    numbers = unfished * np.exp(-np.append(0.0, np.cumsum(efforts)))
    figures.expect_column("sizes", "effort", np.append(efforts, 0.0))
    figures.expect_column("sizes", "value", value)
    figures.expect_column("sizes", "unfished_biovalue", value * unfished)
    figures.expect_column("sizes", "biovalue", value * numbers, 1e-6 * cohort.peak_biovalue)
    if parameters.is_knife_edge:
        first_size = np.inf if outcome.first_size is None else outcome.first_size
        rates = np.where(sizes[:-1] >= first_size, outcome.effort, 0.0)
        figures.expect_column("sizes", "fishing_mortality", np.append(rates, rates[-1]))
        figures.expect("last_size", None)
    else:
        widths = outcome.pattern.widths()
        rates = np.where(widths > 0, efforts / widths, np.where(efforts > 1e-9, np.nan, 0.0))
        figures.expect_column("sizes", "fishing_mortality", np.append(rates, 0))
        _expect_fished_range(figures, outcome.pattern, parameters.grid_cells)
    if outcome.costate is not None:  # which the check `prices` confirms
        figures.expect_column("sizes", "shadow_price", outcome.costate / np.maximum(outcome.numbers, 1e-300))


def _expect_fished_range(figures: Figures, pattern: FishingPattern, grid_cells: int) -> None:
    """The first and last size fished. A cell counts as fished at about a thousandth of the mean effort of a cell."""
    sizes, efforts = pattern
    maybe_fished = np.flatnonzero(efforts > 1e-3 * efforts.sum() / len(efforts))
    surely_fished = np.flatnonzero(efforts > 1e-3 * efforts.sum() / grid_cells)
    if not len(surely_fished):
        figures.expect("first_size", None)
        figures.expect("last_size", None)
        return
    figures.expect_between("first_size", sizes[maybe_fished[0]], sizes[surely_fished[0] + 1])
    figures.expect_between("last_size", sizes[surely_fished[-1]], sizes[maybe_fished[-1] + 1])


def _expect_market(figures: Figures, parameters: SizeGameParameters, equilibria: list[Outcome]) -> None:
    quota, prices = parameters.quota, [one.rules.quota_price for one in equilibria]
    figures.expect("quota_prices", prices)
    if quota.unit == "none":
        return
    if quota.size == "best":
        price = min(prices, key=lambda price: abs(price - figures.summary["quota_price"]))
    else:
        price = max(prices) if quota.reported == "highest" else min(prices)
    figures.expect("quota_price", price, tolerance=10 * EXACT)
    landings = np.array([_landings(parameters, one) for one in equilibria]).T
    costs, tolerance = np.array([_cost(parameters, one) for one in equilibria]), 2 * grid_tolerance(parameters)
    figures.expect_column("equilibria", "quota_price", prices)
    figures.expect_column("equilibria", "quota_used", landings[QUOTA], 0.0, tolerance)
    figures.expect_column("equilibria", "rent", landings[VALUE] - costs, np.abs(landings[VALUE]), tolerance)
    figures.expect_column("equilibria", "first_size", as_floats([one.first_size for one in equilibria]))
    figures.expect_column("equilibria", "effort", [one.effort for one in equilibria])


def check_best_replies(parameters: SizeGameParameters, outcome: Outcome, tables: Tables) -> Check:
    """Each row of the table, against the simulator's search for a reply to the rivals that the problem names."""
    table, errors = tables["best_reply"], []
    rows = zip(table["rival_size"], table["first_size"], table["effort"], table["profit"], strict=True)
    for asked, (rival_size, first_size, effort, profit) in zip(parameters.rival_sizes, rows, strict=True):
        rivals = rivals_at(parameters, asked, outcome.effort)
        reply = Strategy(first_size if effort else outcome.rules.min_size, effort)
        errors.append(reply_error(parameters, outcome.rules, rivals, reply, profit) if rival_size == asked else np.inf)
    error, (at,) = worst(np.array(errors))
    return measured("best_reply", error, 10 * GAIN, f"the worst is the reply to {parameters.rival_sizes[at]:g}")


def check_demand(parameters: SizeGameParameters, tables: Tables, solved_by_row: dict[int, Outcome]) -> Check:
    """Approximate demand, against the simulator's catch in the equilibria solved at some of its rows' prices."""
    approximate = as_floats(tables["demand"]["quota_used"])[list(solved_by_row)]
    found = np.array([_landings(parameters, outcome)[QUOTA] for outcome in solved_by_row.values()])
    errors = difference(approximate, found, 0.1 * found.max() + 1e-300)
    # Where demand jumps, the table may put the jump on the other side of one price. So the worst row is left out.
    error, _ = worst(np.sort(errors)[: max(len(errors) - 1, 1)])
    detail = f"the table is a sketch, compared with solved equilibria in {len(found)} rows"
    return measured("demand", error, DEMAND, detail)
