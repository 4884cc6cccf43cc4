"""A steady biomass: the discounted optimum, and the MSY, MEY and open-access points.

Growth less catch equals discount_rate x (biomass - anchor). The optimality conditions are then those of the infinite
horizon, so a solution that equals its anchor is the golden rule, and the dual of `dynamics` is its shadow price.
"""

import pyomo.core as pyo

from optfish.formulations.base import ParamValues, equal
from optfish.problems.biomass.declaration import Biomass

from .equations import BiomassFormulation


class SteadyState(BiomassFormulation):
    @classmethod
    def param_values(cls, problem: Biomass) -> ParamValues:
        weights = ("weight_on_profit", "weight_on_catch", "weight_on_entry")
        return super().param_values(problem) | dict.fromkeys(("anchor", *weights), 0.0)

    def write(self) -> None:
        model = self.model
        model.biomass = pyo.Var(bounds=(model.min_biomass, None))
        model.effort = pyo.Var(bounds=(0, model.max_effort))
        model.catch = pyo.Expression(expr=model.catchability * model.effort * model.biomass)
        model.profit = pyo.Expression(expr=self.profit(model.catch, model.effort))
        surplus = model.biomass * self.growth(model.biomass / model.capacity)
        model.dynamics = pyo.Constraint(
            expr=equal(model.catch + model.discount_rate * (model.biomass - model.anchor), surplus)
        )
        model.catch_cap = pyo.Constraint(expr=model.catch <= model.max_catch)
        unrest = (model.weight_on_entry * (model.profit + model.cost_fixed)) ** 2  # zero under open access
        gain = model.weight_on_profit * model.profit + model.weight_on_catch * model.catch
        model.objective = pyo.Objective(expr=gain - unrest, sense=pyo.maximize)
