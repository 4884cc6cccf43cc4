"""Evaluates one CasADi function over all the terms of a shape."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from optfish.solvers.aliases import Symbolic

from .arrays import Floats

# CasADi runs all the instructions for one term after another; NumPy runs one instruction for all the terms at once.
# That is several times faster from about this many terms on.
MANY_TERMS = 150

_UFUNCS: dict[int, Callable[..., object]] = {
    getattr(casadi, f"OP_{name.upper()}"): function
    for name, function in {
        **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
        **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "div": np.divide,
        "neg": np.negative,
        "pow": np.power,
        "constpow": np.power,
        "sq": np.square,
        "inv": np.reciprocal,
        "twice": lambda x: x + x,
    }.items()
    if hasattr(casadi, f"OP_{name.upper()}")
}


def mapped(function: Symbolic, inputs: list[Floats]) -> Callable[[], Floats]:
    """Evaluates the function at whatever `inputs` then hold. Inputs and output have a row for each term."""
    steps = _instructions(function) if len(inputs[0]) >= MANY_TERMS else None
    output = np.zeros((len(inputs[0]), function.nnz_out(0)))
    return _by_casadi(function, inputs, output) if steps is None else _by_numpy(steps, function.sz_w(), inputs, output)


def _by_casadi(function: Symbolic, inputs: list[Floats], output: Floats) -> Callable[[], Floats]:
    buffer, run = function.map(len(output)).buffer()
    for position, array in enumerate(inputs):
        if array.size:
            buffer.set_arg(position, array.reshape(-1).data)
    buffer.set_res(0, output.reshape(-1).data)

    def evaluate(_held: object = (buffer, inputs)) -> Floats:  # the buffer has bare pointers into the inputs
        run()
        return output

    return evaluate


@lru_cache(maxsize=1024)
def _instructions(function: Symbolic) -> list[tuple[int, Any, Any]] | None:
    """Operation, source and target of each step. None if NumPy lacks one."""
    steps = []
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        if operation not in (*_UFUNCS, casadi.OP_CONST, casadi.OP_INPUT, casadi.OP_OUTPUT):
            return None
        source = function.instruction_constant(k) if operation == casadi.OP_CONST else function.instruction_input(k)
        steps.append((operation, source, function.instruction_output(k)[-1]))
    return steps


def _by_numpy(steps: list[Any], registers: int, inputs: list[Floats], output: Floats) -> Callable[[], Floats]:
    def evaluate() -> Floats:
        work: list[Any] = [None] * registers
        with np.errstate(all="ignore"):
            for operation, source, target in steps:
                if operation in _UFUNCS:
                    work[target] = _UFUNCS[operation](*[work[at] for at in source])
                elif operation == casadi.OP_INPUT:
                    work[target] = inputs[source[0]][:, source[1]]
                elif operation == casadi.OP_OUTPUT:
                    output[:, target] = work[source[0]]
                else:
                    work[target] = source
        return output

    return evaluate
