"""What the models of an age-structured fishery share."""

from collections.abc import Hashable

from optfish.common.aliases import Numeric
from optfish.formulations.base import Formulation, curve_structure, symbolic_curve
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers.aliases import Component

from .params import YearParams, limit_values, year_params


class AgeFormulation(Formulation[AgeStructuredParameters]):
    @classmethod
    def structure(cls, parameters: AgeStructuredParameters) -> Hashable:
        stock, fleet = parameters.stock, parameters.fleet
        return (
            (stock.ages[0], len(stock.ages), stock.plus_group, stock.lag, curve_structure(stock.recruitment)),
            (stock.f_before_spawning.any(), (stock.natural_mortality > 0).tobytes(), stock.condition is None),
            (fleet.stock_elasticity is None, fleet.has_discards, fleet.price is None, curve_structure(fleet.demand)),
            (parameters.objective.maximize, parameters.policy.form, tuple(limit_values(parameters.limits))),
        )

    def symbolic_params(self) -> YearParams:
        """The model's own Params, to write equations with."""
        by_name = {param.name: list(param.values()) if param.is_indexed() else param for param in self.params}
        demand = self.parameters.fleet.demand
        return year_params(self.parameters, by_name, demand and symbolic_curve(self.model, "demand", demand))

    def numeric_params(self) -> YearParams:
        """The values that those Params have now, which a user may have changed."""
        by_name = {
            param.name: [member.value for member in param.values()] if param.is_indexed() else param.value
            for param in self.params
        }
        return year_params(self.parameters, by_name, self.parameters.fleet.demand)

    def control(self, name: str = "effort") -> Component:
        """The variable that `add_effort` made for the effort of this name; None if there is none."""
        if self.parameters.fleet.stock_elasticity is not None:
            name = name.replace("effort", "intensity")
        return self.model.component(name)

    def control_for(self, effort: Numeric) -> Numeric:
        return effort**self.parameters.fleet.control_power
