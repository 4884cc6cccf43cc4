"""The numbers of a biomass fishery, as both the formulation and the simulator take them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optfish.curves.base import Curve
from optfish.problems.base import once_per_problem
from optfish.problems.cost import Cost
from optfish.problems.utility import Utility

from .sections import Discretisation, Limits

if TYPE_CHECKING:
    from .declaration import Biomass


@dataclass(frozen=True)
class BiomassParameters:
    """dx/dt = r x g(x / K) - q E x, with every default filled in."""

    growth_rate: float  # r
    capacity: float  # K
    growth_curve: Curve  # g, per unit of biomass
    initial_biomass: float
    catchability: float  # q

    price: float  # of a unit of catch; NaN if the problem has none
    demand: Curve | None  # the factor on the price, by the rate of catch
    cost: Cost

    maximises_profit: bool  # otherwise the yield
    counts_consumers: bool  # their surplus is added to the profit
    stock_value: float
    utility: Utility
    discount_rate: float
    years: float
    is_path: bool  # otherwise a steady state
    runs_for_ever: bool  # the fishery goes on after the horizon

    usual_effort: float  # at which fishing mortality is half the growth rate; the scale of all efforts
    max_effort: float
    max_effort_is_default: bool
    limits: Limits

    discretisation: Discretisation
    elements: int  # of the horizon; 0 until they have been chosen

    @property
    def has_price(self) -> bool:
        return not math.isnan(self.price)

    @property
    def has_tail(self) -> bool:
        """Whether the policy is a path that goes on after the horizon."""
        return self.is_path and self.runs_for_ever

    @property
    def is_linear_in_effort(self) -> bool:
        """Whether what is maximised is. An optimal path is then bang-bang or singular."""
        return self.demand is None and not self.cost.per_effort_squared and not self.utility.curvature

    @property
    def has_plain_objective(self) -> bool:
        """Whether what is added up is just profit, or just the catch."""
        return not (self.counts_consumers or self.stock_value or self.utility.curvature)

    @property
    def priced_limits(self) -> dict[str, float]:
        """The limits that are in force, by name. Each has a shadow price."""
        declared = {name: limit for name, limit in self.limits if limit is not None}
        return declared | {"max_effort": self.max_effort}


@once_per_problem
def parameters_of(problem: Biomass) -> BiomassParameters:
    stock, objective = problem.stock, problem.objective
    usual_effort = stock.growth_rate / problem.harvest.catchability / 2
    price = _price_at_fish_weight(problem)
    unit_gain = 1.0 if objective.maximize == "yield" or not price > 0 else price
    return BiomassParameters(
        growth_rate=stock.growth_rate,
        capacity=stock.capacity,
        growth_curve=problem.growth,
        initial_biomass=stock.initial or stock.capacity,
        catchability=problem.harvest.catchability,
        price=price,
        demand=problem.demand,
        cost=problem.cost,
        maximises_profit=objective.maximize != "yield",
        counts_consumers=objective.maximize == "surplus",
        stock_value=objective.stock_value,
        utility=Utility(objective.utility_curvature, least_gain=1e-10 * stock.growth_rate * stock.capacity * unit_gain),
        discount_rate=objective.discount_rate,
        years=objective.years,
        is_path=problem.policy.form == "path",
        runs_for_ever=objective.terminal != "none",
        usual_effort=usual_effort,
        max_effort=problem.policy.max_effort or 20 * usual_effort,
        max_effort_is_default=problem.policy.max_effort is None,
        limits=problem.limits,
        discretisation=problem.grid.method,
        elements=problem.grid.elements or 0,
    )


def _price_at_fish_weight(problem: Biomass) -> float:
    if not isinstance(problem.price, Curve):
        return math.nan
    return float(problem.price(np.array([problem.harvest.fish_weight or 0.0]))[0])
