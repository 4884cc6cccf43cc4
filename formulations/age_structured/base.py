"""What the models of an age-structured fishery share."""

from collections.abc import Hashable, Mapping

import numpy as np
import pyomo.core as pyo

from optfish.common.aliases import Numeric
from optfish.formulations.base import Formulation, ParamValues, curve_structure
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers.aliases import Component

from .params import BY_YEAR, YearParams, all_years_param_values, limit_values, numeric_values, year_params


class AgeFormulation(Formulation[AgeStructuredParameters]):
    @classmethod
    def structure(cls, parameters: AgeStructuredParameters) -> Hashable:
        stock, fleet = parameters.stock, parameters.fleet
        return (
            (stock.ages[0], len(stock.ages), stock.plus_group, stock.lag, curve_structure(stock.recruitment)),
            (parameters.fishes_before_spawning, (stock.natural_mortality > 0).tobytes(), stock.condition is None),
            (
                fleet.stock_elasticity is None,
                parameters.has_discards,
                fleet.price is None,
                curve_structure(fleet.demand),
            ),
            (parameters.objective.maximize, parameters.policy.form, tuple(limit_values(parameters.limits))),
            (
                tuple(all_years_param_values(parameters)),
                parameters.utility.curvature > 0,
                parameters.utility.curvature == 1,
            ),
        )

    def add_param(self, name: str, value: float | Mapping[Hashable, float]) -> None:
        """A table by year and age has thousands of entries, and takes half the time without a set of its own."""
        if name.endswith(BY_YEAR) and isinstance(value, Mapping) and isinstance(next(iter(value)), tuple):
            self.model.add_component(name, pyo.Param(pyo.Any, initialize=value, mutable=True, within=pyo.Any))
        else:
            super().add_param(name, value)

    def symbolic_params(self) -> list[YearParams]:
        """The model's own Params, to write equations with, for each of its years."""
        members = {param.name: list(param.values()) if param.is_indexed() else param for param in self.params}
        changing = {param.name: param.dim() != 1 for param in self.params if param.name.endswith(BY_YEAR)}
        horizon, ages = len(self.parameters.by_year), len(self.parameters.stock.ages)
        years = []
        for t in range(horizon if changing else 1):
            for name, is_by_age in changing.items():
                entries = members[name]
                members[name.removesuffix(BY_YEAR)] = entries[t * ages : (t + 1) * ages] if is_by_age else entries[t]
            years.append(year_params(self.parameters, members))
        return years + years[-1:] * (self.parameters.model_years - len(years))

    def numeric_params(self, year: int | None = None) -> YearParams:
        """The values that those Params have now, which a user may have changed: in one year, or as arrays over all."""
        values: ParamValues = {
            param.name: param.extract_values() if param.is_indexed() else param.value for param in self.params
        }
        rows = np.arange(self.parameters.model_years) if year is None else year
        return year_params(self.parameters, numeric_values(self.parameters, values, rows))

    def control(self, name: str = "effort") -> Component:
        """The variable that `add_effort` made for the effort of this name; None if there is none."""
        if self.parameters.fleet.stock_elasticity is not None:
            name = name.replace("effort", "intensity")
        return self.model.component(name)

    def control_for(self, effort: Numeric) -> Numeric:
        return effort**self.parameters.fleet.control_power
