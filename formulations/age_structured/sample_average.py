"""The level of a smooth harvest rule that does best on average over given draws of recruitment."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from optfish.curves.algebra import rounded_cap
from optfish.formulations.base import ParamValues, equal
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.noise import CHOOSING
from optfish.problems.age_structured.rules import Proportional

from .base import AgeFormulation, Sizes
from .equations import Equations
from .over_time import start_and_payments


class SampleAverage(AgeFormulation):
    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        span = problem.objective.years, problem._tail_years, problem._choosing_replicates
        return super().structure(problem), span, type(problem.rule), problem._shocks.spread

    @classmethod
    def param_values(cls, problem: AgeStructured) -> ParamValues:
        shared, life, rule = super().param_values(problem), problem._life, problem.rule
        shocks = problem._draws(CHOOSING, problem._choosing_replicates).T
        watched = life.weight * (getattr(rule, "of", "stock") == "stock" or life.selectivity > 0)
        low, high = problem._level_range if rule.level == "best" else (rule.level, rule.level)
        return (shared | start_and_payments(problem, shared)) | {
            "shock": {at: float(shock) for at, shock in np.ndenumerate(shocks)},
            "watched_weight": dict(zip(life.ages.tolist(), watched.tolist(), strict=True)),
            "max_effort": problem._max_effort,
            "min_level": low * (rule.low is not None or rule.level != "best"),
            "max_level": high,
        }

    def write(self) -> None:
        model, problem, equations = self.model, self.parameters, self.equations()
        model.ages = pyo.Set(initialize=problem._life.ages.tolist())
        model.draws = pyo.Set(initialize=range(problem._choosing_replicates))
        model.all_years = pyo.Set(initialize=list(model.discount))
        model.cells = pyo.Set(initialize=list(model.shock))  # a draw and a year
        model.level = pyo.Var(bounds=(model.min_level, model.max_level))
        model.numbers, model.ssb = pyo.Var(model.cells, model.ages), pyo.Var(model.cells)
        numbers = {cell: [model.numbers[cell, age] for age in model.ages] for cell in model.cells}
        control = self._write_rule(equations, numbers)
        fished = {cell: equations.year(fish, control[cell]) for cell, fish in numbers.items()}
        model.spawning = pyo.Constraint(model.cells, rule=lambda m, *cell: m.ssb[cell] == fished[cell].ssb)

        lag, span = problem._lag, len(model.all_years)
        spawning = [(draw, year) for draw, year in model.cells if year + lag < span]
        spawned, penalties = self.write_recruitment(spawning, model.ssb.__getitem__)
        arriving = []
        for draw, year in model.cells:
            if year == 0:
                arriving += model.initial_numbers.values()
                continue
            expected = spawned((draw, year - lag)) if year >= lag else model.early_recruits[year]
            recruits = problem._shocks.apply(expected, model.shock[draw, year])
            arriving += equations.next_year(recruits, fished[draw, year - 1].survivors)
        balances = dict(zip(model.numbers, map(equal, model.numbers.values(), arriving), strict=True))
        model.dynamics = pyo.Constraint(model.cells, model.ages, rule=balances)

        def gain(_: Any, *cell: int) -> Any:
            year = fished[cell]
            if problem.objective.maximize == "yield":
                return equations.landings(year)
            return equations.profit(year, equations.catch(year), equations.landings(year), control[cell])

        model.gain = pyo.Expression(model.cells, rule=gain)
        total = pyo.quicksum(model.discount[year] * model.gain[draw, year] for draw, year in model.cells)
        shortfall = pyo.quicksum(model.discount[year + lag] * penalty for (_, year), penalty in penalties.items())
        model.present_value = pyo.Expression(expr=total / len(model.draws))
        model.objective = pyo.Objective(expr=model.present_value - shortfall / len(model.draws), sense=pyo.maximize)

    def _write_rule(self, equations: Equations, numbers: dict[Any, list[Any]]) -> dict[Any, Any]:
        """The control in each draw and year."""
        model = self.model
        if not isinstance(self.parameters.rule, Proportional):
            control = self.write_control("effort")
            model.harvest_rule = pyo.Constraint(expr=model.effort == model.level)
            return dict.fromkeys(numbers, control)
        control = self.write_control("effort", model.cells)
        control.setub(None)  # the rule keeps it under its bound
        model.biomass = pyo.Var(model.cells)
        model.watching = pyo.Constraint(
            model.cells, rule=lambda m, *cell: m.biomass[cell] == equations.biomass(numbers[cell], "watched_weight")
        )
        model.harvest_rule = pyo.Constraint(
            model.cells,
            rule=lambda m, *cell: (
                m.effort[cell] == m.max_effort * rounded_cap(m.level * m.biomass[cell] / m.max_effort)
            ),
        )
        return dict(control.items())

    def by_variable(self, level: float, effort: Any, numbers: Any, ssb: Any, spawned: Any) -> list[tuple[Any, Any]]:
        """Pairs each Var with its part of these quantities, which are by draw and year, or the same for all."""
        model, life = self.model, self.parameters._life
        shape = len(model.draws), len(model.all_years)
        control, numbers = (
            self.control_for(np.broadcast_to(effort, shape)),
            np.broadcast_to(numbers, (*shape, len(life.ages))),
        )
        parts = [(model.level, level), (model.numbers, numbers), (model.ssb, np.broadcast_to(ssb, shape))]
        parts.append((self.control(), control.ravel()[: len(self.control())]))
        if isinstance(self.parameters.rule, Proportional):
            watched = [weight.value for weight in model.watched_weight.values()]
            parts.append((model.biomass, life.at_usual_weight(numbers, numbers) @ watched))
        if self.is_kinked():
            parts.append((model.spawned, np.broadcast_to(spawned, shape)[:, : -self.parameters._lag]))
        return parts

    def sized(self, level: float, sizes: Sizes) -> list[tuple[Any, Any]]:
        return self.by_variable(level, sizes.effort, sizes.numbers, sizes.ssb, sizes.numbers[0])
