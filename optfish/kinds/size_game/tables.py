"""The summary, tables and notes of a size game, whether it was solved or simulated."""

from typing import Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.text import shown
from optfish.kinds.findings import Findings
from optfish.kinds.size_game.optimising.games import Outcome
from optfish.problems.size_game.declaration import SizeGame
from optfish.results.checks import Check


def findings_of(
    problem: SizeGame, outcome: Outcome, equilibria: list[Outcome], first_best: Outcome | None, checks: list[Check]
) -> Findings:
    rules, traded, taxed = outcome.rules, problem.quota.unit != "none", problem.tax.unit != "none"
    summary: dict[str, Any] = {"objective": outcome.rent, "rent": outcome.rent}
    if first_best is not None:
        share = outcome.rent / first_best.rent if first_best.rent > 0 else None
        summary |= {"first_best_rent": first_best.rent, "rent_share": share}
    summary |= {"effort": outcome.effort, "first_size": outcome.first_size, "last_size": outcome.last_size}
    summary |= {
        "peak_size": problem._cohort.peak,
        "catch": outcome.catch,
        "profit_per_player": outcome.profit * problem._share,
    }
    summary["quota_price"] = rules.quota_price if equilibria else None
    summary["quota_prices"] = [one.rules.quota_price for one in equilibria]
    if traded:
        summary["quota"] = outcome.quota_used if problem.quota.size == "best" else problem.quota.size
        summary["quota_used"] = outcome.quota_used
    if taxed:
        paid = outcome.rent - outcome.profit - rules.quota_price * outcome.quota_used
        summary |= {"tax_rate": rules.tax_rate, "tax_revenue": paid if rules.tax_rate else 0.0}
    summary |= {name: getattr(rules, name) for name, limit in problem.limits if limit is not None}
    tables = {"sizes": _sizes(problem, outcome)}
    if traded and equilibria:
        tables["equilibria"] = {"quota_price": summary["quota_prices"]} | {
            name: np.array([getattr(one, name) for one in equilibria], float)
            for name in ("quota_used", "rent", "first_size", "effort")
        }
    notes = ["No fishing pays: the effort is zero."] if equilibria and not outcome.effort else []
    return Findings(summary, tables, checks, notes)


def _sizes(problem: SizeGame, outcome: Outcome) -> Columns:
    """A row's effort and fishing mortality hold up to the next row. An impulse has an effort, and no rate."""
    cohort, (sizes, efforts), widths = problem._cohort, outcome.pattern, outcome.pattern.widths()
    rates = np.divide(efforts, widths, out=np.where(efforts > 1e-9, np.nan, 0.0), where=widths > 0)
    if problem._knife_edge and outcome.first_size is not None:
        rates = outcome.effort * (sizes[:-1] >= outcome.first_size)
    value = cohort.terms(sizes)[0]
    columns = {
        "size": sizes,
        "numbers": outcome.numbers,
        "biovalue": value * outcome.numbers,
        "fishing_mortality": np.append(rates, rates[-1] if problem._knife_edge else 0.0),
        "effort": np.append(efforts, 0.0),
        "value": value,
        "unfished_biovalue": value * cohort.unfished(sizes),
    }
    if outcome.costate is not None:
        columns |= {"costate": outcome.costate, "shadow_price": outcome.costate / np.maximum(outcome.numbers, 1e-300)}
    return columns


def market_notes(problem: SizeGame, outcome: Outcome, equilibria: list[Outcome]) -> list[str]:
    notes = []
    if len(equilibria) > 1:
        prices = shown([one.rules.quota_price for one in equilibria])
        why = {
            "highest": "the highest: the quota binds there, and the market returns to it after a small upset",
            "lowest": "the lowest, which a market that opens at price 0 comes to first",
        }[problem.quota.reported]
        why = (
            "the one that gives most rent, which the quota alone does not ensure"
            if problem.quota.size == "best"
            else why
        )
        notes.append(
            f"Demand for quota bends backwards, so several prices clear the market: {prices}. Reported is {why}."
        )
    elif problem.quota.unit != "none" and outcome.effort and not outcome.rules.quota_price:
        notes.append("The quota does not bind, so its price is zero.")
    return notes
