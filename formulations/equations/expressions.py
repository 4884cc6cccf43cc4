"""A user's formulas as Pyomo expressions, and the derivatives of those."""

import operator
from collections.abc import Callable, Mapping, Sequence

import pyomo.core as pyo

from optfish.problems.equations.expressions import FUNCTIONS
from optfish.problems.equations.programs import Program
from optfish.solvers.aliases import Expression

Symbols = Mapping[str, Expression]  # what each name stands for, at one point in time

_OPERATIONS: dict[str, Callable[..., Expression]] = {
    "add": lambda first, *others: sum(others, first),
    "negate": operator.neg,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    **{name: getattr(pyo, name) for name in FUNCTIONS},
}


def written_out(program: Program, symbols: Symbols) -> list[Expression]:
    """An expression for each formula of the program."""
    results = _results(program, symbols)
    return [results[place] for place in program.outputs]


def _results(program: Program, symbols: Symbols) -> list[Expression]:
    results: list[Expression] = []
    for name, operands, value in program.operations:
        if operands:
            results.append(_OPERATIONS[name](*[results[place] for place in operands]))
        else:
            results.append(symbols[value] if isinstance(value, str) else value)
    return results


def weighted_gradient(program: Program, symbols: Symbols, weights: Sequence[Expression]) -> dict[str, Expression]:
    """The derivative of the sum of weight x formula, by each name, from the chain rule run backwards.

    Pyomo's own `differentiate` does not know tanh.
    """
    results = _results(program, symbols)
    slopes: dict[int, Expression] = {}
    for place, weight in zip(program.outputs, weights, strict=True):
        slopes[place] = slopes.get(place, 0) + weight
    gradient = {}
    for place in reversed(range(len(results))):
        name, operands, value = program.operations[place]
        if name == "name":
            gradient[str(value)] = slopes.get(place, 0)
        for position, operand in enumerate(operands):
            if place in slopes and pyo.is_potentially_variable(results[operand]):
                partial = _partial(name, position, [results[one] for one in operands], results[place])
                slopes[operand] = slopes.get(operand, 0) + slopes[place] * partial
    return gradient


def _partial(operation: str, position: int, operands: list[Expression], result: Expression) -> Expression:
    """The derivative of one operation's result in the operand at this position."""
    first, last = operands[0], operands[-1]
    match operation:
        case "add":
            return 1
        case "negate":
            return -1
        case "multiply":
            return operands[1 - position]
        case "divide":
            return 1 / last if position == 0 else -result / last
        case "power":
            return last * first ** (last - 1) if position == 0 else result * pyo.log(first)
        case "exp":
            return result
        case "log":
            return 1 / first
        case "sqrt":
            return 0.5 / result
        case "sin":
            return pyo.cos(first)
        case "cos":
            return -pyo.sin(first)
        case _:  # tanh
            return 1 - result**2
