"""What a solve returns, whatever the back end."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_mutable_parameters

from .arrays import Floats
from .compiled import OBJECTIVE, Compiled, Data
from .evaluation import Evaluator
from .nodes import role


@dataclass(frozen=True, eq=False)
class Result:
    """A local optimum, in the model's own units.

    Every dual is the slope of the optimal objective in the bound that binds, whether the model minimises or maximises.
    """

    objective: float
    iterations: int | None  # None where the back end does not say
    _compiled: Compiled = field(repr=False)
    _data: Data = field(repr=False)
    _values: Floats = field(repr=False)
    _duals: Floats = field(repr=False)
    _bound_duals: Floats = field(repr=False)
    _sizes: Floats = field(repr=False)
    status: str = "optimal"

    def value(self, variable: Any) -> Any:
        """A variable's value; for an indexed one, an array in the order of its index."""
        return _pick(self._values, self._compiled.variables, variable)

    def dual(self, constraint: Any) -> Any:
        """d objective / d bound, for `lower <= body <= upper`; for an indexed constraint, an array."""
        try:
            return _pick(self._duals, self._compiled.rows, constraint)
        except KeyError:
            if not constraint.is_indexed():
                raise
            return np.array([self.dual(member) if member.active else 0.0 for member in constraint.values()])

    def bound_dual(self, variable: Any) -> Any:
        """d objective / d bound of a variable that is fixed or on a bound; for an indexed one, an array."""
        return _pick(self._bound_duals, self._compiled.variables, variable)

    def sensitivities(self, parameters: list[Any]) -> Floats:
        """d objective / d parameter for each of these mutable parameters, from the multipliers.

        Ask before changing the model's parameters.
        """
        compiled, evaluator = self._compiled, Evaluator(self._compiled)
        evaluator.set_parameters(self._data.parameters, self._data.held)
        evaluator.evaluate(self._values)
        multipliers = -self._duals
        multipliers[OBJECTIVE] = 1.0
        slopes = list(zip(compiled.parameters.objects, evaluator.parameter_gradient(multipliers), strict=True))

        # An objective that gains from raising a bound is held back by the upper one.
        gain = -int(compiled.objective.sense)
        for row, side, bound in compiled.moving_bounds:
            if (gain * self._duals[row] > 0) == side:
                slopes.append((bound, self._duals[row]))
        for column in np.flatnonzero((self._bound_duals != 0) & ~self._data.fixed):
            variable = compiled.variables.objects[column]
            bound = variable.upper if gain * self._bound_duals[column] > 0 else variable.lower
            slopes.append((bound, self._bound_duals[column]))

        totals = dict.fromkeys(map(id, parameters), 0.0)
        for expression, slope in slopes:
            for parameter, inner in _inner_slopes(expression):
                if id(parameter) in totals:
                    totals[id(parameter)] += slope * inner
        return np.array([totals[id(parameter)] for parameter in parameters])


def blend(results: list[Result], weights: Floats) -> Result:
    """A weighted sum of optima of one model. It is no optimum, only a warm start."""
    values, duals = (weights @ [getattr(result, name) for result in results] for name in ("_values", "_duals"))
    return replace(results[0], _values=values, _duals=duals)


def typical_size(result: Result, variable: Any) -> float:
    """The size by which one variable was scaled."""
    return float(_pick(result._sizes, result._compiled.variables, variable))


def constraint_sizes(result: Result, constraints: list[Any]) -> Floats:
    """For each constraint, the largest slope x value among its variables: what a breach is to be compared with.

    A variable near zero counts with a hundredth of its typical size.
    """
    evaluator = Evaluator(result._compiled)
    evaluator.set_parameters(result._data.parameters, result._data.held)
    slopes = np.nan_to_num(np.abs(evaluator.evaluate(result._values)[1]), posinf=0.0)
    amounts = np.maximum(np.abs(result._values), 0.01 * result._sizes)
    sizes = np.zeros(len(result._compiled.rows))
    np.maximum.at(sizes, evaluator.entry_rows, slopes * amounts[evaluator.entry_columns])
    return sizes[result._compiled.rows.find(constraints)]


def _pick(array: Floats, numbering: Any, component: Any) -> Any:
    try:
        if component.is_indexed():
            return array[numbering.members(component)]
        return float(array[numbering.find([component])[0]])
    except KeyError:
        raise KeyError(f"{component.name} was not an active part of the model that was solved.") from None


def _inner_slopes(expression: Any) -> list[tuple[Any, float]]:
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
