"""The discounted steady state, or golden rule.

Maximising steady profit would ignore discounting. Instead the stock is held at a blend of where the dynamics take it
and a given trial stock: numbers = d (next year's numbers) + (1 - d) (trial stock), where d is the discount factor. The
optimality conditions of this model are those of the infinite horizon, so when its solution equals the trial stock it is
the golden rule, and its duals are the shadow prices. `kinds/age_structured/optimising/golden_rule.py` searches for that
fixed point. In the model, the trial stock is the Params `anchor` and `anchor_recruits`.

A utility changes no steady state, since every year gains the same. It only rescales the objective and the prices.
A mesh that is chosen is a Param here, on trial like the stock: the search ends where its multiplier vanishes.
"""

import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues, equal
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers.aliases import Expression, Model

from .base import AgeFormulation
from .equations import (
    FishedYear,
    add_effort,
    add_recruitment,
    at_mesh,
    fished_year,
    next_numbers,
    total_catch,
    total_landings,
    yearly_gain,
    yearly_profit,
)
from .limits import add_yearly_bounds
from .params import YearParams, indexed_by_age, shared_param_values


class SteadyStateFormulation(AgeFormulation):
    @classmethod
    def param_values(cls, parameters: AgeStructuredParameters) -> ParamValues:
        mesh = parameters.fleet.mesh
        return shared_param_values(parameters) | {
            **({} if mesh is None else {"mesh": mesh.midpoint}),
            "discount": 1 / (1 + parameters.objective.discount_rate),
            "anchor": dict.fromkeys(parameters.stock.ages.tolist(), 0.0),
            "anchor_recruits": 0.0,
        }

    def set_trial_stock(self, numbers: Floats, recruits: float) -> None:
        self.set({"anchor": indexed_by_age(self.parameters.stock, numbers), "anchor_recruits": recruits})

    def write(self) -> None:
        model, stock = self.model, self.parameters.stock
        params = self.symbolic_params()[0]
        if self.parameters.mesh_count:
            params = at_mesh(params, model.mesh)
        model.ages = pyo.Set(initialize=stock.ages.tolist())
        control = add_effort(model, params, "effort")
        model.numbers = pyo.Var(model.ages)
        year = fished_year(params, list(model.numbers.values()), control)

        add_steady_totals(model, params, year)
        offspring = add_recruitment(model, stock, {0: params.recruitment}, lambda _: model.ssb)
        add_steady_survival(model, params, year, offspring.recruits[0], stock.lag)
        add_yearly_bounds(model, self.parameters.limits)
        if self.parameters.fleet.price is not None:
            model.profit = pyo.Expression(expr=yearly_profit(params, year, model.catch, model.landings, control))
        gain = yearly_gain(params, year, model.component("profit"), model.landings, model.ssb)
        model.objective = pyo.Objective(expr=gain - sum(offspring.penalties.values()), sense=pyo.maximize)


def add_steady_totals(model: Model, params: YearParams, year: FishedYear) -> None:
    """S = `spawning_biomass`;  Y = `total_catch`;  landings = `total_landings`"""
    model.ssb = pyo.Var(bounds=(0, None))
    model.catch = pyo.Var()
    model.landings = pyo.Var(bounds=(model.catch_guard if params.demand else None, None))
    model.spawning = pyo.Constraint(expr=model.ssb == year.ssb)
    model.catch_sum = pyo.Constraint(expr=model.catch == total_catch(params, year))
    model.landings_sum = pyo.Constraint(expr=model.landings == total_landings(params, year))


def add_steady_survival(model: Model, params: YearParams, year: FishedYear, spawned: Expression, lag: int) -> None:
    """N[a] = d `next_numbers`[a] + (1 - d) anchor[a]. Its dual is the shadow price of a fish."""
    further_discount = model.discount ** (lag - 1)  # recruits come later than next year
    recruits = further_discount * spawned + (1 - further_discount) * model.anchor_recruits
    arriving = dict(zip(model.ages, next_numbers(params, recruits, year.survivors), strict=True))
    model.dynamics = pyo.Constraint(
        model.ages, rule=lambda m, a: equal(m.numbers[a], m.discount * arriving[a] + (1 - m.discount) * m.anchor[a])
    )
