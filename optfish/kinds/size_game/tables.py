"""The summary and tables of a size game, whether it was solved or simulated."""

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.problems.size_game.parameters import SizeGameParameters

from .outcome import Outcome


def summary_of(
    parameters: SizeGameParameters, outcome: Outcome, equilibria: list[Outcome], first_best: Outcome | None
) -> Document:
    """A simulated policy has no equilibria and no first best."""
    summary: Document = {"objective": outcome.rent, "rent": outcome.rent}
    if first_best is not None:
        summary["first_best_rent"] = first_best.rent
        summary["rent_share"] = outcome.rent / first_best.rent if first_best.rent > 0 else None
    summary |= {
        "effort": outcome.effort,
        "first_size": outcome.first_size,
        "last_size": outcome.last_size,
        "peak_size": parameters.cohort.peak_size,
        "catch": outcome.catch,
        "profit_per_player": outcome.profit * parameters.player_share,
        "quota_price": outcome.rules.quota_price if equilibria else None,
        "quota_prices": [one.rules.quota_price for one in equilibria],
    }
    return summary | _rules_in_force(parameters, outcome)


def _rules_in_force(parameters: SizeGameParameters, outcome: Outcome) -> Document:
    rules = outcome.rules
    figures: Document = {}
    if parameters.quota.unit != "none":
        figures["quota"] = outcome.quota_used if parameters.quota.size == "best" else parameters.quota.size
        figures["quota_used"] = outcome.quota_used
    if parameters.tax.unit != "none":
        tax_paid = outcome.rent - outcome.profit - rules.quota_price * outcome.quota_used
        figures["tax_rate"] = rules.tax_rate
        figures["tax_revenue"] = tax_paid if rules.tax_rate else 0.0
    if parameters.limits.min_size is not None:
        figures["min_size"] = rules.min_size
    if parameters.limits.max_effort is not None:
        figures["max_effort"] = rules.max_effort
    return figures


def sizes_table(parameters: SizeGameParameters, outcome: Outcome) -> Columns:
    """A row's effort and fishing mortality hold up to the next row. An impulse has an effort, and no rate."""
    sizes, efforts = outcome.pattern
    if parameters.is_knife_edge and outcome.first_size is not None:
        rates = np.where(sizes[:-1] >= outcome.first_size, outcome.effort, 0.0)
    else:
        widths = outcome.pattern.widths()
        rates = np.divide(efforts, widths, out=np.where(efforts > 1e-9, np.nan, 0.0), where=widths > 0)
    value = parameters.cohort.value(sizes)
    columns = {
        "size": sizes,
        "numbers": outcome.numbers,
        "biovalue": value * outcome.numbers,
        "fishing_mortality": np.append(rates, rates[-1] if parameters.is_knife_edge else 0.0),
        "effort": np.append(efforts, 0.0),
        "value": value,
        "unfished_biovalue": value * parameters.cohort.unfished_numbers(sizes),
    }
    if outcome.costate is not None:
        columns["costate"] = outcome.costate
        columns["shadow_price"] = outcome.costate / np.maximum(outcome.numbers, 1e-300)
    return columns


def equilibria_table(equilibria: list[Outcome]) -> Columns:
    return {
        "quota_price": [one.rules.quota_price for one in equilibria],
        "quota_used": np.array([one.quota_used for one in equilibria], float),
        "rent": np.array([one.rent for one in equilibria], float),
        "first_size": np.array([one.first_size for one in equilibria], float),
        "effort": np.array([one.effort for one in equilibria], float),
    }
