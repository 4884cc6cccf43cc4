"""A tape is one shape of expression: its operators in order, with slots for variables, parameters and numbers."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from types import ModuleType
from typing import Any

import casadi

from optfish.solvers.aliases import Symbolic

# A step is (operator, earlier steps...), a slot ("variable" | "parameter" | "number", position), or ("literal", value).
Step = tuple[Any, ...]  # an operation, then its operands
Tape = tuple[Step, ...]

SLOTS = ("variable", "parameter", "number")
SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
_ARITHMETIC: dict[str, Callable[..., Symbolic]] = {
    "sum": lambda *terms: reduce(operator.add, terms),
    "product": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negate": operator.neg,
}


def play(tape: Tape, slots: Mapping[str, Sequence[Symbolic]], library: ModuleType) -> Symbolic:
    """The tape's expression in any algebra. `library` supplies `exp`, `log` and the other smooth functions."""
    results: list[Symbolic] = []
    for name, *operands in tape:
        if name == "literal":
            results.append(operands[0])
        elif name in SLOTS:
            results.append(slots[name][operands[0]])
        else:
            function = _ARITHMETIC.get(name) or getattr(library, name)
            results.append(function(*(results[step] for step in operands)))
    return results[-1]


class Derivatives:
    """A tape's exact derivatives, as CasADi functions of one term's variables, parameters and numbers.

    `first` gives the value and then the gradient; `second` the Hessian's entries at `pairs` of variable slots;
    `by_parameter` the gradient in the parameter slots.
    """

    def __init__(self, tape: Tape) -> None:
        self._inputs = [casadi.SX.sym(name, sum(step[0] == name for step in tape)) for name in SLOTS]
        slots = {name: casadi.vertsplit(symbols) for name, symbols in zip(SLOTS, self._inputs, strict=True)}
        self._tape, self._value = tape, casadi.SX(play(tape, slots, casadi))
        self._simplified: dict[tuple[int, ...], tuple[Symbolic, Symbolic]] = {}
        variables = self._inputs[0]
        gradient = casadi.gradient(self._value, variables) if variables.numel() else casadi.SX(0, 1)
        hessian = casadi.triu(casadi.jacobian(gradient, variables, {"symmetric": True}))
        self.pairs: tuple[list[int], list[int]] = hessian.sparsity().get_triplet()
        self.first = self._function(casadi.vertcat(self._value, gradient))
        self.second = self._function(casadi.vertcat(*hessian.nonzeros()))

    def by_parameter(self) -> Symbolic:
        return self._function(casadi.gradient(self._value, self._inputs[1]))

    def simplified(self, constants: tuple[int, ...]) -> tuple[Symbolic, Symbolic]:
        """`first` and `second` for terms that have a constant 0 or 1 in some slots. `constants` is -1 for the others.

        CasADi then drops `0 * f(x)`, and turns `x**1` into `x`, so neither can give 0 x infinity.
        """
        if constants not in self._simplified:
            remaining = iter(constants)
            slots = {
                name: [
                    symbols[at] if (constant := next(remaining)) < 0 else casadi.SX(constant)
                    for at in range(symbols.numel())
                ]
                for name, symbols in zip(SLOTS, self._inputs, strict=True)
            }
            value, variables = casadi.SX(play(self._tape, slots, casadi)), self._inputs[0]
            gradient = casadi.gradient(value, variables) if variables.numel() else casadi.SX(0, 1)
            hessian = casadi.jacobian(gradient, variables)
            entries = [hessian[row, column] for row, column in zip(*self.pairs, strict=True)]
            self._simplified[constants] = (
                self._function(casadi.vertcat(value, gradient)),
                self._function(casadi.vertcat(*entries)),
            )
        return self._simplified[constants]

    def _function(self, output: Symbolic) -> Symbolic:
        return casadi.Function("shape", self._inputs, [casadi.densify(casadi.SX(output))], {"cse": True})


differentiate = lru_cache(maxsize=512)(Derivatives)
