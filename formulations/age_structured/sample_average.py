"""The level of a smooth harvest rule that does best on average over given draws of recruitment."""

from collections.abc import Hashable

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.formulations.base import ParamValues
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.rules import Proportional, level_range
from optfish.solvers.aliases import Component, Expression, Model

from .base import AgeFormulation
from .equations import (
    FishedYear,
    Offspring,
    add_effort,
    add_recruitment,
    add_spawning,
    add_survival,
    fished_year,
    total_biomass,
    total_catch,
    total_landings,
    yearly_gain,
    yearly_profit,
)
from .params import ByAgeList, YearParams, indexed_by_age, over_time_param_values, shared_param_values

Cell = tuple[int, int]  # a draw and a year


class SampleAverageFormulation(AgeFormulation):
    @classmethod
    def structure(cls, parameters: AgeStructuredParameters) -> Hashable:
        size = parameters.objective.years, parameters.tail_years, parameters.noise.choosing_replicates
        return (
            super().structure(parameters),
            size,
            bool(parameters.by_year),
            type(parameters.rule),
            parameters.noise.shocks.spread,
        )

    @classmethod
    def param_values(cls, parameters: AgeStructuredParameters) -> ParamValues:
        fleet, rule = parameters.fleet, parameters.rule
        if rule.level == "best":
            low, high = rule.low or 0.0, level_range(parameters)[1]
        else:
            low = high = rule.given_level
        return {
            **shared_param_values(parameters),
            **over_time_param_values(parameters),
            "shock": {cell: float(shock) for cell, shock in np.ndenumerate(parameters.choosing_draws().T)},
            **_watched_weight_values(parameters),
            "max_effort": fleet.max_effort,
            "min_level": low,
            "max_level": high,
        }

    def write(self) -> None:
        model, stock = self.model, self.parameters.stock
        params = self.symbolic_params()
        numbers = self._add_states()
        if isinstance(self.parameters.rule, Proportional):
            controls = add_proportional_rule(model, params, numbers)
        else:
            controls = add_fixed_effort_rule(model, params[0])
        years = {cell: fished_year(params[cell[1]], numbers[cell], controls[cell]) for cell in numbers}

        add_spawning(model, model.cells, years)
        last_spawning = self.parameters.model_years - stock.lag
        curves = {(draw, year): params[year].recruitment for draw, year in years if year < last_spawning}
        offspring = add_recruitment(model, stock, curves, lambda cell: model.ssb[cell])
        add_survival(model, params[0], model.cells, years, self._arriving_recruits(offspring))
        self._add_gain(params, years, controls)
        self._add_objective(offspring)

    def _add_states(self) -> dict[Cell, ByAgeList]:
        """Adds the rule's level too. Returns the numbers of each draw and year."""
        model = self.model
        model.ages = pyo.Set(initialize=self.parameters.stock.ages.tolist())
        model.draws = pyo.Set(initialize=range(self.parameters.noise.choosing_replicates))
        model.all_years = pyo.Set(initialize=list(model.discount))
        model.cells = pyo.Set(initialize=list(model.shock))
        model.level = pyo.Var(bounds=(model.min_level, model.max_level))
        model.numbers = pyo.Var(model.cells, model.ages)
        model.ssb = pyo.Var(model.cells)
        return {cell: [model.numbers[cell, age] for age in model.ages] for cell in model.cells}

    def _arriving_recruits(self, offspring: Offspring[Cell]) -> dict[Cell, Expression]:
        """By the draw and year in which they join the stock."""
        model, lag = self.model, self.parameters.stock.lag
        recruits = {}
        for draw, year in model.cells:
            if year > 0:
                expected = offspring.recruits[draw, year - lag] if year >= lag else model.early_recruits[year]
                recruits[draw, year] = self.parameters.noise.shocks.apply(expected, model.shock[draw, year])
        return recruits

    def _add_gain(
        self, params: list[YearParams], years: dict[Cell, FishedYear], controls: dict[Cell, Component]
    ) -> None:
        def gain(cell: Cell) -> Expression:
            year, now = years[cell], params[cell[1]]
            landings = total_landings(now, year)
            profit = None
            if self.parameters.objective.maximize != "yield":
                profit = yearly_profit(now, year, total_catch(now, year), landings, controls[cell])
            return yearly_gain(now, year, profit, landings, self.model.ssb[cell])

        self.model.gain = pyo.Expression(self.model.cells, rule=lambda _, draw, year: gain((draw, year)))

    def _add_objective(self, offspring: Offspring[Cell]) -> None:
        """Maximise the mean over the draws of the sum over t of discount[t] gain[t]."""
        model, lag = self.model, self.parameters.stock.lag
        total = pyo.quicksum(model.discount[year] * model.gain[draw, year] for draw, year in model.cells)
        penalty = pyo.quicksum(model.discount[year + lag] * term for (_, year), term in offspring.penalties.items())
        model.present_value = pyo.Expression(expr=total / len(model.draws))
        model.objective = pyo.Objective(expr=model.present_value - penalty / len(model.draws), sense=pyo.maximize)


def watched_weights(parameters: AgeStructuredParameters) -> Floats:
    """By year and age: what a fish counts for in the biomass that the proportional rule watches."""
    weights = np.ones((parameters.model_years, len(parameters.stock.ages)))
    by_year = parameters.along(weights[:, 0])
    if isinstance(parameters.rule, Proportional) and parameters.rule.of == "selected":
        weights *= by_year.fleet.selectivity > 0
    return weights * by_year.stock.weight


def _watched_weight_values(parameters: AgeStructuredParameters) -> ParamValues:
    weights, ages = watched_weights(parameters), parameters.stock.ages.tolist()
    if not parameters.by_year:
        return {"watched_weight": indexed_by_age(parameters.stock, weights[0])}
    return {"watched_weight_by_year": {(year, ages[row]): float(one) for (year, row), one in np.ndenumerate(weights)}}


def add_fixed_effort_rule(model: Model, params: YearParams) -> dict[Cell, Component]:
    """E = level. Returns the control of each draw and year."""
    control = add_effort(model, params, "effort")
    model.harvest_rule = pyo.Constraint(expr=model.effort == model.level)
    return dict.fromkeys(model.cells, control)


def add_proportional_rule(
    model: Model, params: list[YearParams], numbers: dict[Cell, ByAgeList]
) -> dict[Cell, Component]:
    """E[t] = min(level B[t], max_effort), with the corner rounded. Returns the control of each draw and year."""
    control = add_effort(model, params[0], "effort", model.cells)
    control.setub(None)  # the rule keeps it under its bound

    def watched_biomass(draw: int, year: int) -> Expression:
        if model.component("watched_weight") is not None:
            weight = list(model.watched_weight.values())
        else:
            weight = [model.watched_weight_by_year[year, age] for age in model.ages]
        return total_biomass(params[year], numbers[draw, year], weight)

    model.biomass = pyo.Var(model.cells)
    model.watching = pyo.Constraint(model.cells, rule=lambda m, *cell: m.biomass[cell] == watched_biomass(*cell))
    model.harvest_rule = pyo.Constraint(
        model.cells,
        rule=lambda m, *cell: m.effort[cell] == m.max_effort * rounded_cap(m.level * m.biomass[cell] / m.max_effort),
    )
    return dict(control.items())
