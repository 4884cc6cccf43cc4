"""What a solve returns, whatever the back end."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_mutable_parameters

from optfish.solvers.aliases import Component, Expression

from .arrays import Floats
from .compiled import OBJECTIVE, Compiled, Data
from .evaluation import Evaluator
from .nodes import Numbering, role

FloatOrArray: TypeAlias = Any  # a float for a single component, and an array for an indexed one


class ResultArrays(NamedTuple):
    """A result over all variables and rows of the compiled model, in the compiler's order."""

    compiled: Compiled
    data: Data
    values: Floats
    duals: Floats
    bound_duals: Floats
    sizes: Floats  # by which the variables were scaled


@dataclass(frozen=True, eq=False)
class Result:
    """A local optimum, in the model's own units.

    Every dual is the slope of the optimal objective in the bound that binds, whether the model minimises or maximises.

    Attributes
    ----------
    objective : float
    iterations : int or None
        None where the back end does not say.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, 1))
    >>> model.objective = pyo.Objective(expr=(model.x - 2) ** 2)
    >>> round(optfish.solvers.solve(model).bound_dual(model.x), 4)
    -2.0
    """

    objective: float
    iterations: int | None
    _arrays: ResultArrays = field(repr=False)
    status: str = "optimal"

    def value(self, variable: Component) -> FloatOrArray:
        """A variable's value; for an indexed one, an array in the order of its index."""
        return _pick(self._arrays.values, self._arrays.compiled.variables, variable)

    def dual(self, constraint: Component) -> FloatOrArray:
        """d objective / d bound, for `lower <= body <= upper`; for an indexed constraint, an array."""
        try:
            return _pick(self._arrays.duals, self._arrays.compiled.rows, constraint)
        except KeyError:
            if not constraint.is_indexed():
                raise
            return np.array([self.dual(member) if member.active else 0.0 for member in constraint.values()])

    def bound_dual(self, variable: Component) -> FloatOrArray:
        """d objective / d bound of a variable that is fixed or on a bound; for an indexed one, an array."""
        return _pick(self._arrays.bound_duals, self._arrays.compiled.variables, variable)

    def sensitivities(self, parameters: list[Component]) -> Floats:
        """d objective / d parameter for each of these mutable parameters, from the multipliers.

        Ask before changing the model's parameters.
        """
        compiled, data, values, duals, bound_duals, _ = self._arrays
        evaluator = Evaluator(compiled)
        evaluator.set_parameters(data.parameters, data.held)
        evaluator.evaluate(values)
        multipliers = -duals
        multipliers[OBJECTIVE] = 1.0
        slopes = list(zip(compiled.parameters.objects, evaluator.parameter_gradient(multipliers), strict=True))

        # An objective that gains from raising a bound is held back by the upper one.
        gain = -int(compiled.objective.sense)
        for row, side, bound in compiled.moving_bounds:
            if (gain * duals[row] > 0) == side:
                slopes.append((bound, duals[row]))
        for column in np.flatnonzero((bound_duals != 0) & ~data.fixed):
            variable = compiled.variables.objects[column]
            bound = variable.upper if gain * bound_duals[column] > 0 else variable.lower
            slopes.append((bound, bound_duals[column]))

        totals = dict.fromkeys(map(id, parameters), 0.0)
        for expression, slope in slopes:
            for parameter, inner in _inner_slopes(expression):
                if id(parameter) in totals:
                    totals[id(parameter)] += slope * inner
        return np.array([totals[id(parameter)] for parameter in parameters])


def arrays_of(result: Result) -> ResultArrays:
    return result._arrays  # noqa: SLF001 (Result is exported, so a public attribute would be promised to users)


def blend(results: list[Result], weights: Floats) -> Result:
    """A weighted sum of optima of one model. It is no optimum, only a warm start."""
    parts = [arrays_of(result) for result in results]
    values, duals = weights @ [part.values for part in parts], weights @ [part.duals for part in parts]
    return replace(results[0], _arrays=parts[0]._replace(values=values, duals=duals))


def typical_size(result: Result, variable: Component) -> float:
    """The size by which one variable was scaled."""
    arrays = arrays_of(result)
    return float(_pick(arrays.sizes, arrays.compiled.variables, variable))


def constraint_sizes(result: Result, constraints: list[Component]) -> Floats:
    """For each constraint, the largest slope x value among its variables: what a breach is to be compared with.

    A variable near zero counts with a hundredth of its typical size.
    """
    arrays = arrays_of(result)
    evaluator = Evaluator(arrays.compiled)
    evaluator.set_parameters(arrays.data.parameters, arrays.data.held)
    slopes = np.nan_to_num(np.abs(evaluator.evaluate(arrays.values)[1]), posinf=0.0)
    amounts = np.maximum(np.abs(arrays.values), 0.01 * arrays.sizes)
    sizes = np.zeros(len(arrays.compiled.rows))
    np.maximum.at(sizes, evaluator.entry_rows, slopes * amounts[evaluator.entry_columns])
    return sizes[arrays.compiled.rows.find(constraints)]


def _pick(array: Floats, numbering: Numbering, component: Component) -> FloatOrArray:
    try:
        if component.is_indexed():
            return array[numbering.members(component)]
        return float(array[numbering.find([component])[0]])
    except KeyError:
        raise KeyError(f"{component.name} was not an active part of the model that was solved.") from None


def _inner_slopes(expression: Expression) -> list[tuple[Component, float]]:
    """The slope of an expression of parameters in each of them."""
    if expression is None or role(expression) == "number":
        return []
    if not expression.is_expression_type():
        return [(expression, 1.0)]
    if expression.getname() in ("max", "min"):  # how Pyomo joins a variable's bound with its domain's
        pick = max if expression.getname() == "max" else min
        return _inner_slopes(pick(expression.args, key=lambda side: side() if callable(side) else side))
    inner = list(identify_mutable_parameters(expression))
    slopes = differentiate(expression, wrt_list=inner, mode=differentiate.Modes.reverse_numeric)
    return list(zip(inner, slopes, strict=True))
