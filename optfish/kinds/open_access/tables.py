"""The summary and tables of a stock by body mass."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.findings import Findings
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess

if TYPE_CHECKING:
    from optfish.formulations.open_access.models import Cells

ALL = 20.0  # the fishing mortality that stands for taking every fish


class Outcome(NamedTuple):
    """A solved model. `fishing` is by cell; `pattern` is the same as the simulator takes it."""

    fishing: Floats
    recruitment_ratio: float
    spawning_ratio: float
    caught: float
    profit: float
    pattern: FishingPattern
    survival: Floats  # at the pattern's edges
    price_multiple: float = 1.0
    only_at: float | None = None  # the one mass that may be fished


def effort_of(problem: OpenAccess, cells: "Cells", fishing: Floats) -> float:
    """Summed over the log of mass."""
    return float(fishing @ (cells.effort_costs / problem._axis.cost(cells.middles)))


def fished_range(cells: "Cells", outcome: Outcome, entry: bool) -> tuple[float | None, float | None]:
    """Under open access, fishing starts within a cell, where the margin crosses one."""
    fished = np.flatnonzero(outcome.fishing > 1e-7)
    if not len(fished):
        return None, None
    first, last = fished[0], fished[-1]
    if not entry:
        return cells.middles[first], cells.middles[last]
    lack = (
        -np.log(max(cells.margins[first - 1] * outcome.recruitment_ratio * outcome.price_multiple, 1e-9))
        if first
        else 0.0
    )
    share = lack / (lack + outcome.fishing[first])
    return cells.edges[first] + share * (cells.edges[first + 1] - cells.edges[first]), cells.edges[last + 1]


def findings_of(problem: OpenAccess, cells: "Cells", outcome: Outcome, peak: float) -> Findings:
    axis, fishing, weights, form = problem._axis, outcome.fishing, cells.middles, problem.policy.form
    entry, growth, catchability = (
        form in ("open_access", "largest_yield"),
        axis.growth(weights),
        axis.catchability(weights),
    )
    flux = cells.flux * outcome.recruitment_ratio * np.exp(fishing * (0.5 if entry else 0.0) - np.cumsum(fishing))
    lasting = (cells.ages > 1e-12 * cells.ages.max()) & entry
    rates = np.divide(fishing, cells.ages, out=np.where(fishing > 1e-7, np.nan, 0.0), where=lasting)
    with np.errstate(divide="ignore"):
        break_even = axis.cost(weights) / np.maximum(outcome.price_multiple * axis.price(weights) * catchability, 0.0)
    sizes = {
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
    takes_all, (lightest, heaviest) = (
        not entry and fishing.sum() >= ALL * (1 - 1e-9),
        fished_range(cells, outcome, entry),
    )
    summary: dict[str, Any] = {
        "objective": outcome.profit if form == "best_profit" else outcome.caught,
        "yield": outcome.caught,
    }
    summary |= {"profit": outcome.profit, "min_weight": lightest, "max_weight": heaviest, "peak_weight": peak}
    summary |= {"effort": effort_of(problem, cells, fishing), "effort_by_mass": fishing @ (growth / catchability)}
    summary |= {
        "fishing_mortality": fishing.sum(),
        "recruitment_ratio": outcome.recruitment_ratio,
        "spawning_ratio": outcome.spawning_ratio,
    }
    summary["ssb"] = cells.spawners.sum() * outcome.recruitment_ratio * outcome.spawning_ratio
    notes = ["No fishing pays: the effort is zero."] if lightest is None else []
    if takes_all:
        summary |= dict.fromkeys(("profit", "effort", "effort_by_mass", "fishing_mortality"))
        notes.append("Every fish that reaches the largest mass fished is taken, which needs an infinite effort.")
    if entry:
        summary["correlation"] = _correlation(sizes, np.flatnonzero((fishing > 1e-7) & lasting)[1:-1])
        summary["profitability"] = outcome.price_multiple * (axis.price(weights) / axis.cost(weights)).max()
    if form == "largest_yield":
        summary["price_multiple"] = outcome.price_multiple
    return Findings(summary, {"sizes": sizes}, [], notes)


def _correlation(sizes: dict[str, Floats], inside: np.ndarray) -> float | None:
    """Over the cells that are fished throughout, each weighted by its width in the log of mass."""
    if len(inside) < 3:
        return None
    widths = np.log(sizes["to_weight"] / sizes["from_weight"])[inside]
    (effort, both), (_, production) = np.cov(
        sizes["effort"][inside], sizes["production"][inside], ddof=0, aweights=widths
    )
    return float(both / np.sqrt(effort * production)) if effort * production > 0 else None
