"""The discounted steady state, or golden rule.

Maximising steady profit would ignore discounting. Instead the stock is held at a blend of where the dynamics take it
and a given `anchor` stock: numbers = d (next year's numbers) + (1 - d) anchor, where d is the discount factor. The
optimality conditions of this model are those of the infinite horizon, so when its solution equals the anchor it is the
golden rule, and its duals are the shadow prices. `optfish.solving` searches for that anchor.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues, equal
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.solvers import Result

from .base import AgeFormulation, Answer, Sizes


class SteadyState(AgeFormulation):
    @classmethod
    def param_values(cls, problem: AgeStructured) -> ParamValues:
        factor = 1 / (1 + problem.objective.discount_rate)
        return super().param_values(problem) | {
            "discount": factor,
            "anchor": dict.fromkeys(problem._life.ages.tolist(), 0.0),
            "anchor_recruits": 0.0,
        }

    def write(self) -> None:
        model, problem, equations = self.model, self.parameters, self.equations()
        model.ages = pyo.Set(initialize=problem._life.ages.tolist())
        control = self.write_control("effort")
        model.numbers = pyo.Var(model.ages)
        model.ssb = pyo.Var(bounds=(0, None))
        model.catch = pyo.Var()
        model.landings = pyo.Var(bounds=(model.catch_guard if problem.demand else None, None))
        year = equations.year(list(model.numbers.values()), control)
        model.spawning = pyo.Constraint(expr=model.ssb == year.ssb)
        model.catch_sum = pyo.Constraint(expr=model.catch == equations.catch(year))
        model.landings_sum = pyo.Constraint(expr=model.landings == equations.landings(year))

        spawned, penalties = self.write_recruitment([0], lambda _: model.ssb)
        waiting = model.discount ** (problem._lag - 1)  # recruits come later than next year
        recruits = waiting * spawned(0) + (1 - waiting) * model.anchor_recruits
        arriving = dict(zip(model.ages, equations.next_year(recruits, year.survivors), strict=True))
        model.dynamics = pyo.Constraint(
            model.ages, rule=lambda m, a: equal(m.numbers[a], m.discount * arriving[a] + (1 - m.discount) * m.anchor[a])
        )

        if problem.limits.min_ssb is not None:
            model.ssb_floor = pyo.Constraint(expr=model.ssb >= model.min_ssb)
        if problem.limits.max_catch is not None:
            model.catch_cap = pyo.Constraint(expr=model.catch <= model.max_catch)
        if problem._life.price is not None:
            model.profit = pyo.Expression(expr=equations.profit(year, model.catch, model.landings, control))
        gain = model.profit if problem.objective.maximize == "profit" else model.landings
        model.objective = pyo.Objective(expr=gain - sum(penalties.values()), sense=pyo.maximize)

    def anchor_at(self, numbers: Floats, recruits: float) -> None:
        self.set({"anchor": dict(zip(self.model.ages, numbers.tolist(), strict=True)), "anchor_recruits": recruits})

    def by_variable(
        self, effort: float, numbers: Floats, ssb: float, catch: float, landings: float, spawned: float
    ) -> list[tuple[Any, Any]]:
        model = self.model
        parts = [(self.control(), self.control_for(effort)), (model.numbers, numbers), (model.ssb, ssb)]
        parts += [(model.catch, catch), (model.landings, landings)]
        return [*parts, (model.spawned, spawned)] if self.is_kinked() else parts

    def sized(self, sizes: Sizes) -> list[tuple[Any, Any]]:
        return self.by_variable(sizes.effort, sizes.numbers, sizes.ssb, sizes.catch, sizes.catch, sizes.numbers[0])

    def shortfall(self, result: Result) -> float:
        """How far recruits lie under a kinked curve, relative to it."""
        if not self.is_kinked():
            return 0.0
        curve = self.parameters._recruitment(result.value(self.model.ssb))
        return float(1 - result.value(self.model.spawned[0]) / max(curve, 1e-300))

    def read(self, result: Result) -> Answer:
        model = self.model
        control, numbers = np.array([result.value(self.control())]), np.maximum(result.value(model.numbers), 0.0)[None]
        effort, effort_prices = self.effort_and_price(control, np.array([result.bound_dual(self.control())]))
        caught, catch, landings, profit = self.evaluate(numbers, control)
        limit_prices = {
            limit: np.array([result.dual(model.component(name))])
            for limit, name in (("min_ssb", "ssb_floor"), ("max_catch", "catch_cap"))
            if model.component(name) is not None
        }
        return Answer(
            objective=result.objective,
            effort=effort,
            numbers=numbers,
            caught=caught,
            ssb=np.array([result.value(model.ssb)]),
            catch=catch,
            landings=landings,
            profit=profit,
            fish_prices=result.dual(model.dynamics)[None],
            limit_prices=limit_prices,
            effort_prices=effort_prices,
        )
