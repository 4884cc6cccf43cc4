"""The discounted steady state, as a solution of the maximum principle's conditions at rest.

The current-value Hamiltonian is H = g + b costate f - multiplier c. The gain g is negated where it is minimised; b is
the discount factor in discrete time and 1 in continuous time; and each limit and bound is written as c <= 0.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.equations.parameters import EquationsParameters
from optfish.solvers.aliases import Expression, Model

from .expressions import Symbols, weighted_gradient, written_out
from .params import EquationsParams, shared_values, structure_of


class Condition(NamedTuple):
    """A limit or a bound, as `excess <= 0` or `excess == 0`."""

    excess: Expression
    direction: int  # 1 where excess is the left side less the right; -1 where it is the reverse
    is_equality: bool = False


class SteadyState(Formulation[EquationsParameters]):
    conditions: dict[str, Condition]  # by the name of a limit, or as in "effort.max"

    @classmethod
    def structure(cls, parameters: EquationsParameters) -> Hashable:
        return structure_of(parameters)

    @classmethod
    def param_values(cls, parameters: EquationsParameters) -> ParamValues:
        return shared_values(parameters, np.zeros(1)) | {"discount_rate": parameters.discount_rate}

    def write(self) -> None:
        model, parameters = self.model, self.parameters
        params = EquationsParams(model, parameters)
        model.state = pyo.Var(parameters.states.names, bounds=lambda _, name: params.state_bounds(name))
        model.control = pyo.Var(parameters.controls.names, bounds=lambda _, name: params.control_bounds(name))
        model.costate = pyo.Var(parameters.states.names)
        symbols = (
            params.known_symbols(0, params.constant_symbols()) | dict(model.state.items()) | dict(model.control.items())
        )
        self.conditions = conditions = _conditions(params, symbols)
        model.multiplier = pyo.Var(
            list(conditions), bounds=lambda _, name: (None if conditions[name].is_equality else 0, None)
        )
        *laws, gain = written_out(parameters.dynamics, symbols)
        model.gain = pyo.Expression(expr=gain)
        slopes = _hamiltonian_slopes(model, parameters, symbols, conditions)
        add_rest(model, parameters, laws)
        add_optimality(model, parameters, slopes)
        add_costates(model, parameters, slopes)
        add_limits(model, parameters, conditions)
        add_complementarity(model, conditions)


def add_rest(model: Model, parameters: EquationsParameters, laws: list[Expression]) -> None:
    """f(x, u) = 0 in continuous time, and f(x, u) = x in discrete time."""
    law = dict(zip(parameters.states.names, laws, strict=True))

    def rest(model: Model, name: str) -> Expression:
        return 0, law[name] if parameters.continuous else law[name] - model.state[name], 0

    model.rest = pyo.Constraint(parameters.states.names, rule=rest)


def add_optimality(model: Model, parameters: EquationsParameters, slopes: Symbols) -> None:
    """dH/du = 0."""
    model.optimality = pyo.Constraint(parameters.controls.names, rule=lambda _, name: (0, slopes[name], 0))


def add_costates(model: Model, parameters: EquationsParameters, slopes: Symbols) -> None:
    """dH/dx = discount_rate costate in continuous time, and dH/dx = costate in discrete time."""
    factor = model.discount_rate if parameters.continuous else 1

    def costate(model: Model, name: str) -> Expression:
        return 0, slopes[name] - factor * model.costate[name], 0

    model.costate_rest = pyo.Constraint(parameters.states.names, rule=costate)


def add_limits(model: Model, parameters: EquationsParameters, conditions: dict[str, Condition]) -> None:
    """c(x, u) <= 0, or == 0. The bounds are on the variables themselves."""

    def limit(_: Model, name: str) -> Expression:
        return 0 if conditions[name].is_equality else None, conditions[name].excess, 0

    model.limit = pyo.Constraint([limit.name for limit in parameters.limits], rule=limit)


def add_complementarity(model: Model, conditions: dict[str, Condition]) -> None:
    """Minimises -multiplier c, summed. That is never negative, and a steady state is a point where it is 0."""
    products = [-model.multiplier[name] * one.excess for name, one in conditions.items() if not one.is_equality]
    model.objective = pyo.Objective(expr=sum(products), sense=pyo.minimize)


def _conditions(params: EquationsParams, symbols: Symbols) -> dict[str, Condition]:
    parameters, conditions = params.parameters, {}
    sides, count = written_out(parameters.limit_sides, symbols), len(parameters.limits)
    for at, limit in enumerate(parameters.limits):
        direction = -1 if limit.sign == ">=" else 1
        conditions[limit.name] = Condition(direction * (sides[at] - sides[count + at]), direction, limit.sign == "==")
    bounds = {name: params.state_bounds(name) for name in parameters.states.names}
    bounds |= {name: params.control_bounds(name) for name in parameters.controls.names}
    for name, (lower, upper) in bounds.items():
        if lower is not None:
            conditions[f"{name}.min"] = Condition(lower - symbols[name], -1)
        if upper is not None:
            conditions[f"{name}.max"] = Condition(symbols[name] - upper, 1)
    return conditions


def _hamiltonian_slopes(
    model: Model, parameters: EquationsParameters, symbols: Symbols, conditions: dict[str, Condition]
) -> Symbols:
    """dH/dx and dH/du, by name."""
    factor = 1 if parameters.continuous else 1 / (1 + model.discount_rate)
    weights = [factor * model.costate[name] for name in parameters.states.names]
    of_dynamics = weighted_gradient(parameters.dynamics, symbols, [*weights, parameters.sense])
    prices = {name: condition.direction * model.multiplier[name] for name, condition in conditions.items()}
    limit_prices = [prices[limit.name] for limit in parameters.limits]
    of_limits = weighted_gradient(parameters.limit_sides, symbols, [*(-price for price in limit_prices), *limit_prices])
    return {
        name: of_dynamics.get(name, 0)
        + of_limits.get(name, 0)
        - prices.get(f"{name}.min", 0)
        - prices.get(f"{name}.max", 0)
        for name in (*parameters.states.names, *parameters.controls.names)
    }
