"""The numbers that follow from a declaration of open access by body mass, for its formulations and its simulator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves import FromTable
from optfish.curves.base import Curve
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import once_per_problem
from optfish.problems.size_tables import TabulatedCurve, sorted_sizes, tabulated_curve

from .mass_axis import AllometricMortality, MassAxis, MassCurve, evaluate
from .sections import Dynamics, Flux, MassGrowth, Policy, Stock

if TYPE_CHECKING:
    from .declaration import OpenAccess

_DEFAULT_CELLS = 400
_SHORTFALL = 1e-6  # where growth stops, the axis ends this share short of it


@dataclass(frozen=True, eq=False)
class OpenAccessParameters:
    axis: MassAxis
    recruitment: Flux
    policy: Policy
    has_free_entry: bool  # otherwise one owner or manager decides
    maximises_profit: bool  # otherwise the objective is yield
    dynamics: Dynamics
    grid_cells: int

    @cached_property
    def relative_recruitment(self) -> Recruitment:
        """Recruits against spawning biomass, each over its unfished value. Made late, since Ricker's needs scipy."""
        return self.recruitment.relative()


@once_per_problem
def parameters_of(problem: OpenAccess) -> OpenAccessParameters:
    return OpenAccessParameters(
        axis=_mass_axis(problem),
        recruitment=problem.recruitment,
        policy=problem.policy,
        has_free_entry=problem.policy.form in ("open_access", "largest_yield"),
        maximises_profit=problem.policy.form == "best_profit",
        dynamics=problem.dynamics,
        grid_cells=problem.grid.cells or _DEFAULT_CELLS,
    )


def _mass_axis(problem: OpenAccess) -> MassAxis:
    stock, table = problem.stock, problem.stock.table
    table_weights, _ = sorted_sizes(table, "weight")
    if (problem.mortality is None) == (stock.natural_mortality is None):
        raise InputError("give natural mortality once: as stock.natural_mortality, or as a [mortality] section.")
    growth = _curve(problem.growth, table, "growth", "growth")
    mortality = _optional_curve(problem.mortality, table, "mortality", "mortality")
    price = _curve(problem.price, table, "price", "price")
    catchability = _optional_curve(problem.harvest.by_weight, table, "catchability", "harvest.by_weight")
    cost = _optional_curve(problem.cost.by_weight, table, "cost", "cost.by_weight")

    asymptote = growth.asymptotic_weight if isinstance(growth, MassGrowth) else None
    largest = _largest_weight(stock, asymptote, table_weights)
    is_tabulated = any(isinstance(curve, TabulatedCurve) for curve in (growth, mortality, price, catchability, cost))
    if is_tabulated and table_weights[0] > stock.egg_weight:
        raise InputError(f"the table starts above stock.egg_weight, at {table_weights[0]:g}. Add a row for the eggs.")
    if mortality is None:
        assert stock.natural_mortality is not None
        mortality = AllometricMortality(stock.natural_mortality, asymptote or largest, stock.mortality_exponent)
    growth_stops = not float(evaluate(growth, largest)) > 1e-9 * float(evaluate(growth, largest / 2))
    final_weight = largest * (1 - _SHORTFALL) if growth_stops else largest
    price_breaks = price.breaks() if isinstance(price, Curve) else ()
    breaks = np.array([stock.maturation_weight, *price_breaks])
    axis = MassAxis(
        egg_weight=stock.egg_weight,
        maturation_weight=stock.maturation_weight,
        largest_weight=largest,
        final_weight=final_weight,
        growth_stops=growth_stops,
        breaks=np.unique(breaks[(breaks > stock.egg_weight) & (breaks < final_weight)]),
        growth_curve=growth,
        mortality_curve=mortality,
        price_curve=price,
        base_catchability=problem.harvest.catchability,
        catchability_factor=catchability,
        base_cost=problem.cost.per_effort,
        cost_factor=cost,
    )
    _refuse_impossible_rates(axis, table_weights)
    return axis


def _curve(declared: Curve | FromTable, table: Table | None, quantity: str, section: str) -> MassCurve:
    if not isinstance(declared, FromTable):
        return declared
    if table is None:
        raise InputError(f"{quantity} is not given. Add a [{section}] model, or a stock.table.")
    return tabulated_curve(table, "weight", declared.column or quantity)


def _optional_curve(
    declared: Curve | FromTable | None, table: Table | None, quantity: str, section: str
) -> MassCurve | None:
    return None if declared is None else _curve(declared, table, quantity, section)


def _largest_weight(stock: Stock, asymptote: float | None, table_weights: Floats) -> float:
    table_end = float(table_weights[-1]) if len(table_weights) else None
    largest = stock.max_weight or asymptote or table_end
    if largest is None:
        raise InputError("stock.max_weight is missing, and this growth curve has no asymptote. Add it.")
    if asymptote is not None:
        largest = min(largest, asymptote)
    if not 1e-15 * largest <= stock.egg_weight < 0.5 * largest:
        raise InputError(f"stock.egg_weight must be from 1e-15 to half of the largest weight, {largest:g}. Change it.")
    if stock.maturation_weight >= largest * (1 - 2 * _SHORTFALL):
        raise InputError(
            f"stock.maturation_weight is not below the largest weight, {largest:g}: no fish spawns. Lower it."
        )
    return largest


def _refuse_impossible_rates(axis: MassAxis, table_weights: Floats) -> None:
    weights, _ = axis.from_coordinate(axis.even_coordinates(400))
    weights = np.union1d(
        weights, table_weights[(table_weights > axis.egg_weight) & (table_weights < axis.final_weight)]
    )
    _require_at_least(1e-300, "growth", axis.growth_curve, weights)
    if not isinstance(axis.mortality_curve, AllometricMortality):
        _require_at_least(0.0, "mortality", axis.mortality_curve, weights)
    _require_at_least(-np.inf, "price", axis.price_curve, weights)
    _require_at_least(0.0, "harvest.by_weight", axis.catchability_factor, weights)
    _require_at_least(1e-300, "cost.by_weight", axis.cost_factor, weights)

    deaths_per_mass = axis.mortality(weights) / axis.growth(weights)
    if axis.growth_stops and not deaths_per_mass[-1] > 0:
        raise InputError("mortality is 0 where growth stops, so the stock would grow without end. Give it one.")
    deaths = np.diff(weights) * (deaths_per_mass[1:] + deaths_per_mass[:-1]) / 2
    if deaths[weights[1:] <= axis.maturation_weight].sum() > 200:
        raise InputError("no fish lives to mature: mortality far outruns growth. Check that they share their units.")


def _require_at_least(least: float, section: str, curve: MassCurve | None, weights: Floats) -> None:
    with np.errstate(all="ignore"):
        values = evaluate(curve, weights)
        faults = np.flatnonzero(~(np.isfinite(values) & (values >= least)))
    if len(faults):
        allowed = "above 0" if least > 0 else "finite, and at least 0"
        raise InputError(
            f"{section} is {values[faults[0]]:g} at weight {weights[faults[0]]:.4g}. "
            f"Keep it {allowed} from stock.egg_weight to max_weight."
        )
