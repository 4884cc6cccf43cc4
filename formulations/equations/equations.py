"""The constraints and the objective of a control problem over time, with states x, controls u and dynamics f.

`symbols` has, for each point of the mesh, what the user's names stand for there. `laws` has f and then the gain g.
"""

from collections.abc import Mapping, Sequence

import pyomo.core as pyo

from optfish.formulations.base import equal
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import EquationsParameters, Limit
from optfish.solvers.aliases import Expression, Model

from .expressions import Symbols, written_out

Laws = Mapping[int, list[Expression]]  # by point


def add_yearly_dynamics(model: Model, parameters: EquationsParameters, laws: Laws) -> None:
    """x[t+1] = f(x[t], u[t], t). Its dual is the present value of one more unit of the state in year t + 1."""
    place = {name: at for at, name in enumerate(parameters.states.names)}

    def dynamics(model: Model, name: str, year: int) -> Expression:
        return equal(model.state[name, year + 1], laws[year][place[name]])

    model.dynamics = pyo.Constraint(model.states, model.steps, rule=dynamics)


def add_rates(model: Model, parameters: EquationsParameters, laws: Laws) -> None:
    """dx/dtau = h f(x, u, t) at each point of an element of length h, in which tau runs from 0 to 1."""
    place = {name: at for at, name in enumerate(parameters.states.names)}
    taus = list(model.tau)[1:]

    def rate(model: Model, name: str, step: int, tau: float) -> Expression:
        point = 1 + step * len(taus) + taus.index(tau)
        return model.slope[name, step, tau] == model.length[step] * laws[point][place[name]]

    model.rate = pyo.Constraint(model.states, model.steps, taus, rule=rate)


def add_continuity(model: Model) -> None:
    """Each element begins at its earlier node and ends at its later one.

    The dual of the second, `dynamics`, is the present value of one more unit of the state at the later node.
    """

    def beginning(model: Model, name: str, step: int) -> Expression:
        return equal(model.within[name, step, 0], model.state[name, step])

    def dynamics(model: Model, name: str, step: int) -> Expression:
        return equal(model.state[name, step + 1], model.within[name, step, 1])

    model.beginning = pyo.Constraint(model.states, model.steps, rule=beginning)
    model.dynamics = pyo.Constraint(model.states, model.steps, rule=dynamics)


def add_limits(model: Model, parameters: EquationsParameters, mesh: Mesh, symbols: Sequence[Symbols]) -> None:
    """left(x, u, t) - right(x, u, t) <= 0, >= 0 or == 0. Its dual is the present value of raising the right side."""
    limits, rows = parameters.limits, {}
    sides = [written_out(parameters.limit_sides, at_point) for at_point in symbols]
    for at, limit in enumerate(limits):
        lower, upper = (None if limit.sign == "<=" else 0), (None if limit.sign == ">=" else 0)
        for point in points_of_limit(parameters, mesh, limit):
            rows[limit.name, point] = lower, sides[point][at] - sides[point][len(limits) + at], upper
    model.limit = pyo.Constraint(list(rows), rule=lambda _, *index: rows[index])


def points_of_limit(parameters: EquationsParameters, mesh: Mesh, limit: Limit) -> range:
    """Where a limit is imposed. An equality holds at the nodes only, since a control has one value for each."""
    stride = len(mesh.shares) if limit.sign == "==" else 1
    first, end = 0, len(mesh.points)
    if limit.uses_controls and not parameters.continuous:
        end -= 1  # nothing is chosen at the end
    elif limit.uses_controls and parameters.backward_differences:
        first = 1  # backward differences have no control at time 0
    return range(first, end, stride)


def add_objective(model: Model, parameters: EquationsParameters, laws: Laws, at_the_end: Symbols) -> None:
    """The discounted sum or integral of g(x, u, t), plus the discounted terminal value of the last states."""
    (terminal,) = written_out(parameters.terminal, at_the_end)
    gains = pyo.quicksum(model.weight[point] * law[-1] for point, law in laws.items())
    sense = pyo.maximize if parameters.sense > 0 else pyo.minimize
    model.objective = pyo.Objective(expr=gains + model.final_discount * terminal, sense=sense)


def add_quantities(model: Model, parameters: EquationsParameters, symbols_by_node: Sequence[Symbols]) -> None:
    """The user's named quantities, for constraints of their own to refer to."""
    formulas = {
        (name, node): expression
        for node, symbols in enumerate(symbols_by_node)
        for name, expression in zip(parameters.quantity_names, written_out(parameters.quantities, symbols), strict=True)
    }
    model.quantity = pyo.Expression(list(formulas), rule=lambda _, *index: formulas[index])
