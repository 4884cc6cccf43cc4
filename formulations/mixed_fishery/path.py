"""The efforts of all fleets, from the initial stocks to the horizon and through the tail beyond it."""

from collections.abc import Hashable, Mapping
from typing import ClassVar

import pyomo.core as pyo

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.solvers.aliases import Component

from . import equations, limits
from .params import model_structure, param_values, yearly_params


class PathFormulation(Formulation[MixedFisheryParameters]):
    """Its objective is the sole owner's. A game uses the same equations, with each player's own part of it."""

    ipopt_options: ClassVar[Mapping[str, object]] = {"mumps_pivot_order": 5}

    @classmethod
    def structure(cls, parameters: MixedFisheryParameters) -> Hashable:
        return model_structure(parameters)

    @classmethod
    def param_values(cls, parameters: MixedFisheryParameters) -> ParamValues:
        return param_values(parameters)

    def write(self) -> None:
        model, fishery = self.model, self.parameters
        self._add_variables()
        years = self._years()
        classes = [range(first, last + 1) for first, last in zip(fishery.youngest, fishery.oldest, strict=True)]

        equations.add_survival(model, years, fishery)
        equations.add_mature_biomass(model, years, classes)
        equations.add_fishing_mortality(model, years)
        equations.add_total_mortality(model, years)
        equations.add_mean_numbers(model, years, fishery)
        equations.add_spawning(model, years, classes)
        equations.add_catch(model, years, classes)
        equations.add_gain_per_effort(model, years)
        equations.add_profit(model, years)
        equations.add_tax(model, years)
        self._add_objective()
        limits.add_effort_bounds(model, years, fishery)
        limits.add_spawning_floors(model, years, fishery)
        limits.add_catch_caps(model, years, fishery)
        limits.add_value_floors(model, fishery)

    def definitions(self) -> list[tuple[Component, Component]]:
        """Each variable that follows from the efforts, and the constraint that defines it, in the order of `write`."""
        model = self.model
        return [
            (model.numbers, model.dynamics),
            (model.mature_biomass, model.mature_biomass_sum),
            (model.fishing_mortality, model.fishing),
            (model.total_mortality, model.mortality),
            (model.mean_numbers, model.averaging),
            (model.ssb, model.spawning),
            (model.catch, model.catch_sum),
            (model.gain_per_effort, model.gain_sum),
            (model.profit, model.accounts),
            (model.tax, model.tax_sum),
        ]

    def _add_variables(self) -> None:
        model, fishery = self.model, self.parameters
        model.all_years = pyo.Set(initialize=range(fishery.model_years))
        model.stocks = pyo.Set(initialize=fishery.stocks)
        model.fleets = pyo.Set(initialize=fishery.fleets)
        names = [fishery.stocks[stock] for stock in fishery.stock_of]
        model.age_classes = pyo.Set(initialize=list(zip(names, fishery.ages.tolist(), strict=True)))

        def flat(inner: Component) -> Component:
            """A product of sets is slow to look up."""
            members = [member if isinstance(member, tuple) else (member,) for member in inner]
            return pyo.Set(initialize=[(year, *member) for year in model.all_years for member in members])

        model.years_and_fleets, model.years_and_stocks = flat(model.fleets), flat(model.stocks)
        model.years_and_classes = flat(model.age_classes)
        model.effort = pyo.Var(model.years_and_fleets)
        model.numbers = pyo.Var(model.years_and_classes)
        model.mature_biomass = pyo.Var(model.years_and_stocks)
        model.fishing_mortality = pyo.Var(model.years_and_classes)
        model.total_mortality = pyo.Var(model.years_and_classes)
        model.mean_numbers = pyo.Var(model.years_and_classes)
        guards = dict(zip(fishery.stocks, model.ssb_guard.values(), strict=True))
        model.ssb = pyo.Var(model.years_and_stocks, bounds=lambda _, year, stock: (guards[stock], None))
        model.catch = pyo.Var(model.years_and_stocks)
        model.gain_per_effort = pyo.Var(model.years_and_fleets)
        model.profit = pyo.Var(model.years_and_fleets)
        model.tax = pyo.Var(model.years_and_fleets)

    def _years(self) -> list[equations.Year]:
        model, count = self.model, self.parameters.model_years

        def by_year(variable: Component) -> list[list[Component]]:
            members = list(variable.values())
            width = len(members) // count
            return [members[year * width : (year + 1) * width] for year in range(count)]

        in_order_of_fields = zip(
            yearly_params(model, self.parameters),
            by_year(model.effort),
            by_year(model.numbers),
            by_year(model.mature_biomass),
            by_year(model.fishing_mortality),
            by_year(model.total_mortality),
            by_year(model.mean_numbers),
            by_year(model.ssb),
            by_year(model.catch),
            by_year(model.gain_per_effort),
            strict=True,
        )
        return [equations.Year(*parts) for parts in in_order_of_fields]

    def _add_objective(self) -> None:
        """V[f] = the sum over t of discount[t] profit[t, f]. Maximise the sum over f of fleet_weight[f] V[f]."""
        model = self.model
        model.present_value = pyo.Expression(
            model.fleets, rule=lambda m, fleet: pyo.quicksum(m.discount[t] * m.profit[t, fleet] for t in m.all_years)
        )
        weighted = zip(model.fleet_weight.values(), model.present_value.values(), strict=True)
        model.objective = pyo.Objective(expr=sum(weight * value for weight, value in weighted), sense=pyo.maximize)
