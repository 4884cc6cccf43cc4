"""The growth and the profit of a biomass fishery."""

from collections.abc import Hashable
from typing import Any

from optfish.formulations.base import Formulation, ParamValues, curve_param_values, curve_structure
from optfish.problems.biomass.declaration import Biomass


class BiomassFormulation(Formulation[Biomass]):
    @classmethod
    def structure(cls, problem: Biomass) -> Hashable:
        return curve_structure(problem.growth), curve_structure(problem.demand)

    @classmethod
    def param_values(cls, problem: Biomass) -> ParamValues:
        stock, limits = problem.stock, problem.limits
        return {
            "growth_rate": stock.growth_rate,
            "capacity": stock.capacity,
            "catchability": problem.harvest.catchability,
            "price": 0.0 if problem.price is None else problem._price,
            **{f"cost_{name}": amount for name, amount in problem.cost},
            **curve_param_values("growth", problem.growth),
            **curve_param_values("demand", problem.demand),
            "discount_rate": problem.objective.discount_rate,
            "max_effort": problem._max_effort,
            "max_catch": cls.catch_cap(problem),
            "min_biomass": limits.min_biomass or 0.0,
        }

    @staticmethod
    def catch_cap(problem: Biomass) -> float:
        """The problem's cap on the catch, or one that is out of reach."""
        largest_stock = max(problem.stock.capacity, problem._initial)
        return problem.limits.max_catch or 10 * problem.harvest.catchability * problem._max_effort * largest_stock

    def growth(self, relative_biomass: Any) -> Any:
        """Per unit of biomass."""
        return self.model.growth_rate * self.symbolic("growth", self.parameters.growth)(relative_biomass)

    def profit(self, catch: Any, effort: Any) -> Any:
        model, demand = self.model, self.parameters.demand
        price = model.price if demand is None else model.price * self.symbolic("demand", demand)(catch)
        of_effort = (model.cost_per_effort + model.cost_per_effort_squared * effort) * effort
        return price * catch - model.cost_per_catch * catch - of_effort - model.cost_fixed
