"""The Ipopt that cyipopt links to, given the same compiled callbacks."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..errors import SolverUnavailableError
from ..program import Program
from .common import IPOPT_EXITS, Outcome, Start, deferred_interrupt, linked_ipopt_options

_STATUS = {number: status for number, _, status in IPOPT_EXITS}


def run(program: Program, start: Start, options: Mapping[str, Any]) -> Outcome:
    try:
        import cyipopt
    except ImportError:
        raise SolverUnavailableError(
            "The cyipopt back end is not installed. Run `pip install cyipopt-wheels`, or use the solver ipopt."
        ) from None
    iterations = 0

    def go_on(_mode: int, iteration: int, *_: Any) -> bool:
        nonlocal iterations
        iterations = iteration
        return not interrupt.is_set()

    jacobian, hessian = program.jacobian_pattern, program.hessian_pattern
    callbacks = SimpleNamespace(
        objective=program.objective,
        gradient=program.gradient,
        constraints=program.constraints,
        jacobian=program.jacobian,
        jacobianstructure=lambda: (jacobian.rows, jacobian.columns),
        hessian=program.hessian,
        hessianstructure=lambda: (hessian.columns, hessian.rows),  # the lower triangle
        intermediate=go_on,
    )
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    problem = cyipopt.Problem(len(program.free), len(program.enforced), callbacks, *bounds)
    for name, value in linked_ipopt_options(start, options).items():
        try:
            problem.add_option(name, value)
        except TypeError:
            raise SolverUnavailableError(f"Ipopt rejects the solver option {name} = {value!r}.") from None
    warm = {}
    if start.multipliers is not None:
        pull = program.bound_multipliers(start.x, start.multipliers)
        warm = {"lagrange": start.multipliers, "zl": np.maximum(-pull, 0.0), "zu": np.maximum(pull, 0.0)}
    with deferred_interrupt() as interrupt:
        x, found = problem.solve(start.x, **{name: list(array) for name, array in warm.items()})
    problem.close()
    message = found["status_msg"].decode().rstrip(".")
    return Outcome(_STATUS.get(found["status"], "failed"), message, x, found["mult_g"], iterations)
