"""Reads the answer for a stock by body mass back from its summary and tables, and checks every figure in them."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.integrate import fixed_quad

from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, Summary, Tables, as_floats
from optfish.kinds.open_access.checks import tolerance
from optfish.kinds.open_access.simulator import Steady, recruits_at, steady
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.checks import Check

if TYPE_CHECKING:
    from optfish.kinds.open_access.tables import Outcome

_EXACT = 1e-6  # for a figure that does not depend on the grid
_FISHED = 1e-7  # the least fishing mortality that counts
_ALL = 19.99  # a fishing mortality that stands for taking every fish


def reported_outcome(problem: OpenAccess, summary: Summary, tables: Tables, solved: "Outcome") -> "Outcome":
    """The policy and its totals as a user would read them."""
    sizes = tables["sizes"]
    with np.errstate(all="ignore"):
        fishing = -np.log1p(-as_floats(sizes["share_taken"]))
    edges = np.append(sizes["from_weight"], sizes["to_weight"][-1])
    pattern = (
        FishingPattern(edges, fishing) if _has_entry(problem) else _in_three(edges, sizes["weight"], fishing, (0, 1, 0))
    )
    return solved._replace(
        fishing=fishing,
        pattern=pattern,
        caught=summary["yield"],
        profit=solved.profit if summary["profit"] is None else summary["profit"],
        price_multiple=summary.get("price_multiple", 1.0),
    )


def check_figures(
    problem: OpenAccess, summary: Summary, tables: Tables, outcome: "Outcome", curve: "list[Outcome]"
) -> list[Check]:
    """The figures that follow from the reported `outcome`. `curve` has the policy of each row of the yield curve."""
    figures, sizes = Figures(summary, tables, 3 * tolerance(problem)), tables["sizes"]
    edges = np.append(sizes["from_weight"], sizes["to_weight"][-1])
    # Under entry a cell is fished evenly, and an owner takes its fish at its middle. The middle's stock is reported.
    shares = (0.5, 0, 0.5) if _has_entry(problem) else (0, 1, 0)
    with np.errstate(all="ignore"):
        run = steady(problem, _in_three(edges, sizes["weight"], outcome.fishing, shares))
        _expect_sizes(figures, problem, outcome, edges, run)
        _expect_stock(figures, problem, edges, run)
        _expect_fishery(figures, problem, outcome, edges)
        if curve:
            _expect_yield_curve(figures, problem, curve, edges, run)
    return figures.checks()


def _has_entry(problem: OpenAccess) -> bool:
    return problem.policy.form in ("open_access", "largest_yield")


def _in_three(edges: Floats, middles: Floats, fishing: Floats, shares: tuple[float, float, float]) -> FishingPattern:
    """Each cell as its lower half, an impulse at its middle and its upper half, with these shares of its fishing."""
    finer = np.append(np.column_stack([edges[:-1], middles, middles]), edges[-1])
    return FishingPattern(finer, np.outer(fishing, shares).ravel())


def _years_in_cells(problem: OpenAccess, edges: Floats) -> Floats:
    axis = problem._axis
    places = axis.stretched(edges)[:, None]

    def years(along: Floats) -> Floats:
        weights, slopes = axis.unstretched(places[:-1] + along * np.diff(places, axis=0))
        return np.asarray(slopes / axis.growth(weights) * np.diff(places, axis=0))

    return np.asarray(fixed_quad(years, 0.0, 1.0, n=12)[0])


def _expect_sizes(figures: Figures, problem: OpenAccess, outcome: "Outcome", edges: Floats, run: Steady) -> None:
    axis, fishing = problem._axis, outcome.fishing
    places = axis.stretched(edges)
    weights = np.where(
        np.diff(edges) > 1e-14 * edges[1:], axis.unstretched((places[1:] + places[:-1]) / 2)[0], edges[1:]
    )
    figures.expect_column("sizes", "weight", weights, tolerance=_EXACT)
    figures.expect_column("sizes", "from_weight", np.append(axis.lightest, edges[1:-1]), tolerance=_EXACT)
    figures.expect_column("sizes", "to_weight", np.append(edges[1:-1], axis.heaviest), tolerance=_EXACT)

    flux = run.recruits * run.lives.arriving[2::3]
    unfished = problem.recruitment.unfished * run.unfished.arriving[2::3]
    per_flux, scarce = weights**2 / axis.growth(weights), 0.05 * unfished * max(run.recruits / unfished[0], 0.05)
    figures.expect_column("sizes", "production", weights * flux, weights * scarce)
    figures.expect_column("sizes", "biomass", per_flux * flux, per_flux * scarce)
    figures.expect_column("sizes", "unfished_biomass", per_flux * unfished, 1e-9 * (per_flux * unfished).max())
    revenue = outcome.price_multiple * axis.price(weights) * axis.catchability(weights)
    break_even = axis.cost(weights) / np.maximum(revenue, 0.0)
    figures.expect_column(
        "sizes", "break_even_biomass", np.where(np.isfinite(break_even), break_even, np.nan), 0, _EXACT
    )

    years = _years_in_cells(problem, edges)
    lasting = (years > 1e-12 * years.max()) & _has_entry(problem)
    rates = np.where(lasting, fishing / years, np.where(fishing > _FISHED, np.nan, 0.0))
    figures.expect_column("sizes", "fishing_mortality", rates)
    figures.expect_column("sizes", "effort", rates / axis.catchability(weights))


def _expect_stock(figures: Figures, problem: OpenAccess, edges: Floats, run: Steady) -> None:
    spawners, unfished = run.lives.spawners.sum(), run.unfished.spawners.sum()
    figures.expect("recruitment_ratio", run.recruits / problem.recruitment.unfished, 0.05)
    figures.expect("spawning_ratio", spawners / unfished, 0.05)
    figures.expect("ssb", run.recruits * spawners, 0.05 * problem.recruitment.unfished * unfished)
    top = int((edges * run.unfished.arriving[::3]).argmax())
    figures.expect_between("peak_weight", edges[max(top - 4, 0)], edges[min(top + 4, len(edges) - 1)])


def _summed_effort(problem: OpenAccess, weights: Floats, fishing: Floats) -> float:
    """Effort x d ln mass is fishing mortality x growth / (catchability x mass)."""
    return float(fishing @ (problem._axis.growth(weights) / (problem._axis.catchability(weights) * weights)))


def _fished_cells(problem: OpenAccess, edges: Floats, weights: Floats, fishing: Floats) -> tuple[float, float, float]:
    """The least and the most that the smallest mass fished can be, and the largest mass fished."""
    fished = np.flatnonzero(fishing > _FISHED)
    if not len(fished):
        return np.nan, np.nan, np.nan
    first, last = fished[0], fished[-1]
    if _has_entry(problem):
        return edges[first], edges[first + 1], edges[last + 1]
    return weights[first], weights[first], weights[last]


def _expect_fishery(figures: Figures, problem: OpenAccess, outcome: "Outcome", edges: Floats) -> None:
    axis, fishing, weights = problem._axis, outcome.fishing, figures.column("sizes", "weight")
    figures.expect(
        "objective", figures.summary["profit" if problem.policy.form == "best_profit" else "yield"], 0, _EXACT
    )
    low, high, heaviest = _fished_cells(problem, edges, weights, fishing)
    figures.expect_between("min_weight", low, high)
    figures.expect("max_weight", heaviest, tolerance=_EXACT)
    totals = {
        "effort": _summed_effort(problem, weights, fishing),
        "effort_by_mass": float(fishing @ (axis.growth(weights) / axis.catchability(weights))),
        "fishing_mortality": float(fishing.sum()),
    }
    takes_all = not _has_entry(problem) and fishing.sum() > _ALL  # which has no finite effort
    for name, total in totals.items():
        figures.expect(name, None if takes_all else total, tolerance=10 * _EXACT)
    if _has_entry(problem):
        figures.expect("profitability", outcome.price_multiple * _profitability(problem, weights), tolerance=_EXACT)
        figures.expect("correlation", _correlation(figures, edges, fishing), 1.0, _EXACT)


def _profitability(problem: OpenAccess, weights: Floats) -> float:
    return float((problem._axis.price(weights) / problem._axis.cost(weights)).max())


def _correlation(figures: Figures, edges: Floats, fishing: Floats) -> float | None:
    """Of effort and production over the log of mass, between the first and the last cell fished."""
    effort, production = figures.column("sizes", "effort"), figures.column("sizes", "production")
    inside = np.flatnonzero((fishing > _FISHED) & np.isfinite(effort))[1:-1]
    if len(inside) < 3:
        return None
    widths = np.diff(np.log(edges))[inside]
    effort, production = (one[inside] - np.average(one[inside], weights=widths) for one in (effort, production))
    spread = np.sqrt((widths @ effort**2) * (widths @ production**2))
    return float(widths @ (effort * production) / spread) if spread > 0 else None


def _expect_yield_curve(
    figures: Figures, problem: OpenAccess, curve: "list[Outcome]", edges: Floats, run: Steady
) -> None:
    weights = figures.column("sizes", "weight")
    if _has_entry(problem):  # each of these outcomes is replayed and checked like the answer itself
        yields = np.array([outcome.caught for outcome in curve])
        levels = [outcome.price_multiple * _profitability(problem, weights) for outcome in curve]
        figures.expect_column("yield_curve", "profitability", levels, tolerance=_EXACT)
    else:
        yields = np.array([_managed_yield(problem, weights, outcome.fishing, run) for outcome in curve])
    figures.expect_column("yield_curve", "yield", yields, 0.1 * yields.max())
    efforts = [_summed_effort(problem, weights, outcome.fishing) for outcome in curve]
    figures.expect_column("yield_curve", "effort", efforts, tolerance=_EXACT)
    low, high, _ = np.array([_fished_cells(problem, edges, weights, outcome.fishing) for outcome in curve]).T
    smallest = np.clip(np.nan_to_num(figures.column("yield_curve", "min_weight")), low, high)
    figures.expect_column("yield_curve", "min_weight", smallest, tolerance=_EXACT)


def _managed_yield(problem: OpenAccess, weights: Floats, fishing: Floats, run: Steady) -> float:
    """Fishing at one mass leaves lighter fish as they were, and a share of every heavier one."""
    cell = int(fishing.argmax())
    taken, spawners = -np.expm1(-fishing[cell]), run.unfished.spawners
    recruits = recruits_at(problem, 1 - taken * spawners[3 * cell + 2 :].sum() / spawners.sum())
    return float(recruits * taken * run.unfished.arriving[3 * cell + 1] * weights[cell])
