"""The Ipopt that cyipopt links to, given the same compiled callbacks."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyomo.common.tee import redirect_fd

from optfish.solvers.aliases import Options
from optfish.solvers.errors import SolverUnavailableError
from optfish.solvers.program import Program

from .common import IPOPT_EXITS, IPOPT_OPTIONS, Outcome, Start, deferred_interrupt, linked_ipopt_options

_STATUS = {number: status for number, _, status in IPOPT_EXITS}
_INVALID_OPTION = -12


def run(program: Program, start: Start, options: Options) -> Outcome:
    try:
        import cyipopt
    except ImportError:
        raise SolverUnavailableError(
            "The cyipopt back end is not installed. Run `pip install cyipopt-wheels`, or use the solver ipopt."
        ) from None
    iterations = 0

    def go_on(_mode: int, iteration: int, *_: object) -> bool:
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
        if name in options and (name, value) != ("max_iter", IPOPT_OPTIONS["max_iter"]):
            _add_users_option(problem, name, value)
        else:
            problem.add_option(name, value)
    warm = {}
    if start.multipliers is not None:
        pull = program.bound_multipliers(start.x, start.multipliers)
        warm = {"lagrange": start.multipliers, "zl": np.maximum(-pull, 0.0), "zu": np.maximum(pull, 0.0)}
    with deferred_interrupt() as interrupt:
        x, found = problem.solve(start.x, **{name: list(array) for name, array in warm.items()})
    problem.close()
    message = found["status_msg"].decode().rstrip(".")
    if found["status"] == _INVALID_OPTION:
        raise SolverUnavailableError(f"Ipopt cannot run with these solver options: {dict(options)}.")
    return Outcome(_STATUS.get(found["status"], "failed"), message, x, found["mult_g"], iterations)


def _add_users_option(problem: Any, name: str, value: object) -> None:
    """cyipopt takes an option's type from the value, so 60 is refused where Ipopt wants 60.0, and the reverse."""
    spellings = [value]
    if isinstance(value, int):
        spellings.append(float(value))
    elif isinstance(value, float) and value.is_integer():
        spellings.append(int(value))
    with _standard_output_discarded():
        for spelling in spellings:
            with suppress(TypeError, OverflowError):
                problem.add_option(name, spelling)
                return
    raise SolverUnavailableError(f"Ipopt rejects the solver option {name} = {value!r}.")


@contextmanager
def _standard_output_discarded() -> Iterator[None]:
    """Ipopt prints a refused option's documentation from C, whatever its print_level."""
    c_library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    c_library.fflush(None)
    with redirect_fd(1, os.devnull, synchronize=False):
        try:
            yield
        finally:
            c_library.fflush(None)
