"""Reads the answer for a stock by body mass back from its summary and tables, and checks every figure in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import fixed_quad

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, as_floats
from optfish.kinds.open_access.checks import grid_tolerance
from optfish.kinds.open_access.outcome import Outcome
from optfish.kinds.open_access.simulator import SteadyState, recruits_at, steady_state
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.mass_axis import MassAxis
from optfish.problems.open_access.parameters import OpenAccessParameters
from optfish.results.checks import Check

_EXACT = 1e-6  # for a figure that does not depend on the grid
_FISHED = 1e-7  # the least fishing mortality that counts
_TAKES_ALL = 19.99  # a fishing mortality that stands for taking every fish
_EVENLY, _AT_MIDDLE = (0.5, 0, 0.5), (0, 1, 0)  # the shares of a cell's fishing in its three parts


class _Grid(NamedTuple):
    """The cells of the table of sizes."""

    edges: Floats
    middles: Floats

    def in_three(self, fishing: Floats, shares: tuple[float, float, float]) -> FishingPattern:
        """Each cell as its lower half, an impulse at its middle and its upper half."""
        edges = np.append(np.column_stack([self.edges[:-1], self.middles, self.middles]), self.edges[-1])
        return FishingPattern(edges, np.outer(fishing, shares).ravel())


def _reported_grid(tables: Tables) -> _Grid:
    sizes = tables["sizes"]
    return _Grid(np.append(sizes["from_weight"], sizes["to_weight"][-1]), as_floats(sizes["weight"]))


def reported_outcome(parameters: OpenAccessParameters, summary: Summary, tables: Tables, solved: Outcome) -> Outcome:
    """The policy and its totals as a user would read them."""
    grid = _reported_grid(tables)
    with np.errstate(all="ignore"):
        fishing = -np.log1p(-as_floats(tables["sizes"]["share_taken"]))
    pattern = FishingPattern(grid.edges, fishing) if parameters.has_free_entry else grid.in_three(fishing, _AT_MIDDLE)
    return solved._replace(
        fishing=fishing,
        pattern=pattern,
        catch=summary["yield"],
        profit=solved.profit if summary["profit"] is None else summary["profit"],
        price_multiple=summary.get("price_multiple", 1.0),
    )


def check_figures(
    parameters: OpenAccessParameters, summary: Summary, tables: Tables, outcome: Outcome, curve: Sequence[Outcome]
) -> list[Check]:
    """The figures that follow from the reported `outcome`. `curve` has the policy of each row of the yield curve."""
    figures, grid = Figures(summary, tables, 3 * grid_tolerance(parameters)), _reported_grid(tables)
    # Under entry a cell is fished evenly, and an owner takes its fish at its middle. The middle's stock is reported.
    shares = _EVENLY if parameters.has_free_entry else _AT_MIDDLE
    with np.errstate(all="ignore"):
        run = steady_state(parameters, grid.in_three(outcome.fishing, shares))
        _expect_sizes(figures, parameters, outcome, grid.edges, run)
        _expect_stock(figures, parameters, grid.edges, run)
        _expect_fishery(figures, parameters, outcome, grid)
        if curve:
            _expect_yield_curve(figures, parameters, curve, grid, run)
    return figures.checks()


def _expect_sizes(
    figures: Figures, parameters: OpenAccessParameters, outcome: Outcome, edges: Floats, run: SteadyState
) -> None:
    axis, fishing = parameters.axis, outcome.fishing
    coordinates = axis.to_coordinate(edges)
    middles, _ = axis.from_coordinate((coordinates[1:] + coordinates[:-1]) / 2)
    weights = np.where(np.diff(edges) > 1e-14 * edges[1:], middles, edges[1:])
    figures.expect_column("sizes", "weight", weights, tolerance=_EXACT)
    figures.expect_column("sizes", "from_weight", np.append(axis.egg_weight, edges[1:-1]), tolerance=_EXACT)
    figures.expect_column("sizes", "to_weight", np.append(edges[1:-1], axis.final_weight), tolerance=_EXACT)

    flux = run.recruits * run.fished.survival[2::3]
    unfished_flux = parameters.recruitment.unfished * run.unfished.survival[2::3]
    small_flux = 0.05 * unfished_flux * max(run.recruits / unfished_flux[0], 0.05)
    biomass_per_flux = weights**2 / axis.growth(weights)
    unfished_biomass = biomass_per_flux * unfished_flux
    figures.expect_column("sizes", "production", weights * flux, weights * small_flux)
    figures.expect_column("sizes", "biomass", biomass_per_flux * flux, biomass_per_flux * small_flux)
    figures.expect_column("sizes", "unfished_biomass", unfished_biomass, 1e-9 * unfished_biomass.max())
    revenue_per_biomass = outcome.price_multiple * axis.price(weights) * axis.catchability(weights)
    break_even = axis.cost(weights) / np.maximum(revenue_per_biomass, 0.0)
    break_even = np.where(np.isfinite(break_even), break_even, np.nan)
    figures.expect_column("sizes", "break_even_biomass", break_even, tolerance=_EXACT)

    years = _years_in_cells(axis, coordinates)
    has_rate = (years > 1e-12 * years.max()) & parameters.has_free_entry
    rates = np.where(has_rate, fishing / years, np.where(fishing > _FISHED, np.nan, 0.0))
    figures.expect_column("sizes", "fishing_mortality", rates)
    figures.expect_column("sizes", "effort", rates / axis.catchability(weights))


def _years_in_cells(axis: MassAxis, coordinates: Floats) -> Floats:
    starts, spans = coordinates[:-1, None], np.diff(coordinates)[:, None]

    def years(positions: Floats) -> Floats:
        weights, slopes = axis.from_coordinate(starts + positions * spans)
        return np.asarray(slopes / axis.growth(weights) * spans)

    return np.asarray(fixed_quad(years, 0.0, 1.0, n=12)[0])


def _expect_stock(figures: Figures, parameters: OpenAccessParameters, edges: Floats, run: SteadyState) -> None:
    spawners, unfished_spawners = run.fished.spawners.sum(), run.unfished.spawners.sum()
    figures.expect("recruitment_ratio", run.recruits / parameters.recruitment.unfished, 0.05)
    figures.expect("spawning_ratio", spawners / unfished_spawners, 0.05)
    figures.expect("ssb", run.recruits * spawners, 0.05 * parameters.recruitment.unfished * unfished_spawners)
    top = int((edges * run.unfished.survival[::3]).argmax())
    figures.expect_between("peak_weight", edges[max(top - 4, 0)], edges[min(top + 4, len(edges) - 1)])


def _expect_fishery(figures: Figures, parameters: OpenAccessParameters, outcome: Outcome, grid: _Grid) -> None:
    axis, fishing, weights = parameters.axis, outcome.fishing, grid.middles
    objective = figures.summary["profit" if parameters.maximises_profit else "yield"]
    figures.expect("objective", objective, tolerance=_EXACT)
    low, high, heaviest = _fished_masses(parameters, grid, fishing)
    figures.expect_between("min_weight", low, high)
    figures.expect("max_weight", heaviest, tolerance=_EXACT)
    totals = {
        "effort": _total_effort(axis, weights, fishing),
        "effort_by_mass": float(fishing @ (axis.growth(weights) / axis.catchability(weights))),
        "fishing_mortality": float(fishing.sum()),
    }
    takes_all = not parameters.has_free_entry and fishing.sum() > _TAKES_ALL  # which has no finite effort
    for name, total in totals.items():
        figures.expect(name, None if takes_all else total, tolerance=10 * _EXACT)
    if parameters.has_free_entry:
        figures.expect("profitability", outcome.price_multiple * _profitability(axis, weights), tolerance=_EXACT)
        figures.expect("correlation", _correlation(figures, grid.edges, fishing), 1.0, _EXACT)


def _total_effort(axis: MassAxis, weights: Floats, fishing: Floats) -> float:
    """Effort x d ln mass is fishing mortality x growth / (catchability x mass)."""
    return float(fishing @ (axis.growth(weights) / (axis.catchability(weights) * weights)))


def _fished_masses(parameters: OpenAccessParameters, grid: _Grid, fishing: Floats) -> tuple[float, float, float]:
    """The least and the most that the smallest mass fished can be, and the largest mass fished."""
    fished = np.flatnonzero(fishing > _FISHED)
    if not len(fished):
        return np.nan, np.nan, np.nan
    first, last = fished[0], fished[-1]
    if parameters.has_free_entry:
        return grid.edges[first], grid.edges[first + 1], grid.edges[last + 1]
    return grid.middles[first], grid.middles[first], grid.middles[last]


def _profitability(axis: MassAxis, weights: Floats) -> float:
    return float((axis.price(weights) / axis.cost(weights)).max())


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
    figures: Figures, parameters: OpenAccessParameters, curve: Sequence[Outcome], grid: _Grid, run: SteadyState
) -> None:
    if parameters.has_free_entry:  # each of these outcomes is replayed and checked like the answer itself
        yields = np.array([outcome.catch for outcome in curve])
        levels = [outcome.price_multiple * _profitability(parameters.axis, grid.middles) for outcome in curve]
        figures.expect_column("yield_curve", "profitability", levels, tolerance=_EXACT)
    else:
        yields = np.array([_managed_yield(parameters, grid.middles, outcome.fishing, run) for outcome in curve])
    figures.expect_column("yield_curve", "yield", yields, 0.1 * yields.max())
    efforts = [_total_effort(parameters.axis, grid.middles, outcome.fishing) for outcome in curve]
    figures.expect_column("yield_curve", "effort", efforts, tolerance=_EXACT)
    low, high, _ = np.array([_fished_masses(parameters, grid, outcome.fishing) for outcome in curve]).T
    smallest = np.clip(np.nan_to_num(figures.column("yield_curve", "min_weight")), low, high)
    figures.expect_column("yield_curve", "min_weight", smallest, tolerance=_EXACT)


def _managed_yield(parameters: OpenAccessParameters, weights: Floats, fishing: Floats, run: SteadyState) -> float:
    """Fishing at one mass leaves lighter fish as they were, and a share of every heavier one."""
    cell = int(fishing.argmax())
    middle = 3 * cell + 1  # in the run, which has each cell in three parts
    taken, spawners = -np.expm1(-fishing[cell]), run.unfished.spawners
    recruits = recruits_at(parameters, 1 - taken * spawners[middle + 1 :].sum() / spawners.sum())
    return float(recruits * taken * run.unfished.survival[middle] * weights[cell])
