"""The summary and tables of a solved stock by body mass."""

from collections.abc import Sequence

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.formulations.open_access.cells import Cells
from optfish.formulations.open_access.reading import TAKES_ALL
from optfish.problems.open_access.mass_axis import MassAxis
from optfish.problems.open_access.parameters import OpenAccessParameters

from .outcome import Outcome

_FISHED = 1e-7  # the least fishing mortality that counts


def summary_of(
    parameters: OpenAccessParameters, cells: Cells, outcome: Outcome, sizes: Columns, peak_weight: float
) -> Document:
    axis, fishing = parameters.axis, outcome.fishing
    min_weight, max_weight = _fished_range(parameters, cells, outcome)
    summary: Document = {
        "objective": outcome.profit if parameters.maximises_profit else outcome.catch,
        "yield": outcome.catch,
        "profit": outcome.profit,
        "min_weight": min_weight,
        "max_weight": max_weight,
        "peak_weight": peak_weight,
        "effort": _total_effort(axis, cells, outcome),
        "effort_by_mass": fishing @ (axis.growth(cells.middles) / axis.catchability(cells.middles)),
        "fishing_mortality": fishing.sum(),
        "recruitment_ratio": outcome.recruitment_ratio,
        "spawning_ratio": outcome.spawning_ratio,
        "ssb": cells.spawners.sum() * outcome.recruitment_ratio * outcome.spawning_ratio,
    }
    if parameters.has_free_entry:
        summary["correlation"] = _correlation(sizes, fishing)
        summary["profitability"] = _profitability(axis, cells, outcome)
    elif fishing.sum() >= TAKES_ALL * (1 - 1e-9):  # which needs an infinite effort
        summary |= dict.fromkeys(("profit", "effort", "effort_by_mass", "fishing_mortality"))
    if parameters.policy.form == "largest_yield":
        summary["price_multiple"] = outcome.price_multiple
    return summary


def sizes_table(parameters: OpenAccessParameters, cells: Cells, outcome: Outcome) -> Columns:
    """The stock at the middle of each cell. An impulse has a share taken, and no rate."""
    axis, fishing, weights = parameters.axis, outcome.fishing, cells.middles
    growth, catchability = axis.growth(weights), axis.catchability(weights)
    after_middle = 0.5 if parameters.has_free_entry else 0.0  # the share of a cell's fishing
    flux = cells.flux * outcome.recruitment_ratio * np.exp(fishing * after_middle - np.cumsum(fishing))
    has_rate = (cells.durations > 1e-12 * cells.durations.max()) & parameters.has_free_entry
    rates = np.divide(fishing, cells.durations, out=np.where(fishing > _FISHED, np.nan, 0.0), where=has_rate)
    with np.errstate(divide="ignore"):
        break_even = axis.cost(weights) / np.maximum(outcome.price_multiple * axis.price(weights) * catchability, 0.0)
    return {
        "weight": weights,
        "biomass": weights**2 * flux / growth,
        "effort": rates / catchability,
        "production": weights * flux,
        "fishing_mortality": rates,
        "share_taken": -np.expm1(-fishing),
        "unfished_biomass": weights**2 * cells.flux / growth,
        "break_even_biomass": np.where(np.isfinite(break_even), break_even, np.nan),
        "from_weight": cells.edges[:-1],
        "to_weight": cells.edges[1:],
    }


def yield_curve_table(parameters: OpenAccessParameters, cells: Cells, curve: Sequence[Outcome]) -> Columns:
    columns = {
        "effort": np.array([_total_effort(parameters.axis, cells, outcome) for outcome in curve]),
        "yield": np.array([outcome.catch for outcome in curve]),
        "min_weight": np.array([_fished_range(parameters, cells, outcome)[0] for outcome in curve], float),
    }
    if parameters.has_free_entry:
        columns["profitability"] = np.array([_profitability(parameters.axis, cells, outcome) for outcome in curve])
    return columns


def _total_effort(axis: MassAxis, cells: Cells, outcome: Outcome) -> float:
    """Summed over the log of mass."""
    return float(outcome.fishing @ (cells.effort_costs / axis.cost(cells.middles)))


def _profitability(axis: MassAxis, cells: Cells, outcome: Outcome) -> float:
    return float(outcome.price_multiple * (axis.price(cells.middles) / axis.cost(cells.middles)).max())


def _fished_range(
    parameters: OpenAccessParameters, cells: Cells, outcome: Outcome
) -> tuple[float | None, float | None]:
    """Under open access, fishing starts within a cell, where revenue rises past cost."""
    fished = np.flatnonzero(outcome.fishing > _FISHED)
    if not len(fished):
        return None, None
    first, last = fished[0], fished[-1]
    if not parameters.has_free_entry:
        return cells.middles[first], cells.middles[last]
    log_shortfall = 0.0  # of revenue below cost, where the first fished cell begins
    if first > 0:
        revenue_over_cost = cells.revenue_over_cost[first - 1] * outcome.recruitment_ratio * outcome.price_multiple
        log_shortfall = -np.log(max(revenue_over_cost, 1e-9))
    unfished_share = log_shortfall / (log_shortfall + outcome.fishing[first])
    return cells.edges[first] + unfished_share * (cells.edges[first + 1] - cells.edges[first]), cells.edges[last + 1]


def _correlation(sizes: Columns, fishing: Floats) -> float | None:
    """Of effort and production, over the cells that are fished throughout, each by its width in the log of mass."""
    inside = np.flatnonzero((fishing > _FISHED) & ~np.isnan(sizes["fishing_mortality"]))[1:-1]
    if len(inside) < 3:
        return None
    widths = np.log(sizes["to_weight"] / sizes["from_weight"])[inside]
    covariance = np.cov(sizes["effort"][inside], sizes["production"][inside], ddof=0, aweights=widths)
    variances = covariance[0, 0] * covariance[1, 1]
    return float(covariance[0, 1] / np.sqrt(variances)) if variances > 0 else None
