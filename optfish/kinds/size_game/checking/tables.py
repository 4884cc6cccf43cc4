"""Reads a size game's answer back from its summary and tables, and checks every figure in them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, Summary, Tables, as_floats
from optfish.kinds.size_game.checks import EXACT, best_replies, grid_tolerance, reply_gap
from optfish.kinds.size_game.simulator import cost_of, replay
from optfish.kinds.size_pattern import Pattern
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules
from optfish.results.checks import Check, difference, measured, worst

if TYPE_CHECKING:
    from optfish.kinds.size_game.optimising.games import Outcome

DEMAND = 0.05  # the demand curve is a sketch on a coarse grid


def reported_outcome(problem: SizeGame, summary: Summary, tables: Tables, solved: "Outcome") -> "Outcome":
    """The outcome as a user would read it. Every field of `solved` is replaced."""
    sizes, traded = tables["sizes"], problem.quota.unit != "none"
    rules = Rules(
        quota_price=summary["quota_price"],
        tax_rate=summary.get("tax_rate", 0.0),
        min_size=summary.get("min_size", problem._cohort.start),
        max_effort=summary.get("max_effort", problem.fleet.max_effort or math.inf),
    )
    used = summary["quota_used"] if traded else 0.0
    return solved._replace(
        rules=rules,
        rent=summary["objective"],
        profit=summary["objective"] - rules.quota_price * used - summary.get("tax_revenue", 0.0),
        catch=summary["catch"],
        quota_used=used,
        effort=summary["effort"],
        first_size=summary["first_size"],
        last_size=summary["last_size"],
        pattern=Pattern(as_floats(sizes["size"]), as_floats(sizes["effort"])[:-1]),
        numbers=as_floats(sizes["numbers"]),
        costate=as_floats(sizes["costate"]) if "costate" in sizes else None,
    )


def check_figures(
    problem: SizeGame,
    summary: Summary,
    tables: Tables,
    outcome: "Outcome",
    equilibria: "list[Outcome]",
    first_best: "Outcome",
) -> list[Check]:
    """The figures that follow from the reported `outcome`, and those of the other equilibria and the first best."""
    figures = Figures(summary, tables, EXACT)
    with np.errstate(all="ignore"):
        _expect_accounts(figures, problem, outcome, first_best)
        _expect_rules(figures, problem, outcome)
        _expect_sizes(figures, problem, outcome)
        _expect_market(figures, problem, equilibria)
    return figures.checks()


def _totals(problem: SizeGame, outcome: "Outcome") -> tuple[Floats, float]:
    """The value, quota used, tax base and weight of the catch; and its cost."""
    landings = replay(problem._cohort, outcome.pattern).landings
    return landings.sum(axis=1), cost_of(problem, outcome.pattern, outcome.effort)


def _expect_accounts(figures: Figures, problem: SizeGame, outcome: "Outcome", first_best: "Outcome") -> None:
    summary, rules, tolerance = figures.summary, outcome.rules, 2 * grid_tolerance(problem)
    (revenue, used, tax_base, _), cost = _totals(problem, outcome)
    gross, share = abs(revenue) + cost, problem._share
    figures.expect("rent", summary["objective"])
    profit = revenue - cost - rules.quota_price * used - rules.tax_rate * tax_base
    figures.expect("profit_per_player", share * profit, share * gross, tolerance)
    if "tax_revenue" in summary:
        figures.expect("tax_revenue", rules.tax_rate * tax_base, gross, tolerance)
    # The yardstick has the same boats under one owner, whose squared cost is that of all the players.
    (best_revenue, *_), best_cost = _totals(problem, first_best)
    figures.expect("first_best_rent", best_revenue - best_cost, best_revenue, tolerance)
    best = summary["first_best_rent"]
    figures.expect("rent_share", summary["objective"] / best if best > 0 else None)

    cohort = problem._cohort
    sizes = np.append(cohort.survey(600, cohort.start), summary["peak_size"] * np.linspace(0.98, 1.02, 41))
    sizes = np.clip(sizes, cohort.start, cohort.end)
    biovalue = cohort.terms(sizes)[0] * cohort.unfished(sizes)
    claimed = cohort.terms(summary["peak_size"])[0] * cohort.unfished(summary["peak_size"])
    figures.expect(
        "peak_size", summary["peak_size"] if claimed >= (1 - EXACT) * biovalue.max() else sizes[biovalue.argmax()]
    )


def _expect_rules(figures: Figures, problem: SizeGame, outcome: "Outcome") -> None:
    """A rule that the user gave is reported as given. One that was chosen is checked by `best_setting`."""
    limits = problem.limits
    if isinstance(limits.min_size, float):
        figures.expect("min_size", max(limits.min_size, problem._cohort.start))
    if isinstance(limits.max_effort, float):
        figures.expect("max_effort", min(limits.max_effort, problem.fleet.max_effort or math.inf))
    if problem.tax.unit != "none" and problem.tax.rate != "best":
        figures.expect("tax_rate", problem.tax.rate)
    if problem.quota.unit == "none":
        figures.expect("quota_price", 0.0)
    else:
        figures.expect("quota", outcome.quota_used if problem.quota.size == "best" else problem.quota.size)


def _expect_sizes(figures: Figures, problem: SizeGame, outcome: "Outcome") -> None:
    cohort, (sizes, efforts), widths = problem._cohort, outcome.pattern, outcome.pattern.widths()
    value, unfished = cohort.terms(sizes)[0], cohort.unfished(sizes)
    numbers = unfished * np.exp(-np.append(0.0, np.cumsum(efforts)))
    figures.expect_column("sizes", "effort", np.append(efforts, 0.0))
    figures.expect_column("sizes", "value", value)
    figures.expect_column("sizes", "unfished_biovalue", value * unfished)
    figures.expect_column("sizes", "biovalue", value * numbers, 1e-6 * cohort.peak_biovalue)
    if problem._knife_edge:
        first = np.inf if outcome.first_size is None else outcome.first_size
        rates = outcome.effort * (sizes[:-1] >= first)
        figures.expect_column("sizes", "fishing_mortality", np.append(rates, rates[-1]))
        figures.expect("last_size", None)
    else:
        impulses = np.where(efforts > 1e-9, np.nan, 0.0)
        figures.expect_column(
            "sizes", "fishing_mortality", np.append(np.where(widths > 0, efforts / widths, impulses), 0)
        )
        _expect_span(figures, outcome.pattern, problem.grid.cells)
    if outcome.costate is not None:  # which the check `prices` confirms
        figures.expect_column("sizes", "shadow_price", outcome.costate / np.maximum(outcome.numbers, 1e-300))


def _expect_span(figures: Figures, pattern: Pattern, cells: int) -> None:
    """The first and last size fished. A cell counts as fished at about a thousandth of the mean effort of a cell."""
    sizes, efforts = pattern
    maybe, surely = (np.flatnonzero(efforts > 1e-3 * efforts.sum() / count) for count in (len(efforts), cells))
    if not len(surely):
        figures.expect("first_size", None)
        figures.expect("last_size", None)
        return
    figures.expect_between("first_size", sizes[maybe[0]], sizes[surely[0] + 1])
    figures.expect_between("last_size", sizes[surely[-1]], sizes[maybe[-1] + 1])


def _expect_market(figures: Figures, problem: SizeGame, equilibria: "list[Outcome]") -> None:
    prices = [one.rules.quota_price for one in equilibria]
    figures.expect("quota_prices", prices)
    if problem.quota.unit == "none":
        return
    reported = figures.summary["quota_price"]
    chosen = min(prices, key=lambda price: abs(price - reported))
    if problem.quota.size != "best":
        chosen = max(prices) if problem.quota.reported == "highest" else min(prices)
    figures.expect("quota_price", chosen, tolerance=10 * EXACT)
    totals = [_totals(problem, one) for one in equilibria]
    revenue, used = (np.array([landings[term] for landings, _ in totals]) for term in (0, 1))
    costs, tolerance = np.array([cost for _, cost in totals]), 2 * grid_tolerance(problem)
    figures.expect_column("equilibria", "quota_price", prices)
    figures.expect_column("equilibria", "quota_used", used, 0.0, tolerance)
    figures.expect_column("equilibria", "rent", revenue - costs, np.abs(revenue), tolerance)
    figures.expect_column("equilibria", "first_size", as_floats([one.first_size for one in equilibria]))
    figures.expect_column("equilibria", "effort", [one.effort for one in equilibria])


def check_best_replies(problem: SizeGame, outcome: "Outcome", tables: Tables) -> Check:
    """Each row of the table, against the simulator's search for a reply to the rivals that the problem names."""
    cohort, table, gaps = problem._cohort, tables["best_reply"], []
    rows = zip(table["rival_size"], table["first_size"], table["effort"], table["profit"], strict=True)
    for asked, (rival_size, first_size, effort, profit) in zip(problem.best_reply.rival_sizes, rows, strict=True):
        rivals = float(np.clip(asked, cohort.start, cohort.end)), outcome.effort * (1 - problem._share)
        own = first_size if effort else outcome.rules.min_size, effort
        gaps.append(reply_gap(problem, outcome.rules, rivals, own, profit) if rival_size == asked else np.inf)
    return best_replies(problem, np.array(gaps))


def check_demand(problem: SizeGame, tables: Tables, samples: "dict[int, Outcome]") -> Check:
    """The sketch of demand, against the simulator's catch in the equilibria solved at some of its rows' prices."""
    sketched = as_floats(tables["demand"]["quota_used"])
    used = np.array([_totals(problem, outcome)[0][1] for outcome in samples.values()])
    errors = difference(sketched[list(samples)], used, 0.1 * used.max() + 1e-300)
    # Where demand jumps, the sketch may put the jump on the other side of one price. So the worst row is left out.
    error, _ = worst(np.sort(errors)[: max(len(errors) - 1, 1)])
    return measured(
        "demand", error, DEMAND, f"the table is a sketch, compared with solved equilibria in {len(used)} rows"
    )
