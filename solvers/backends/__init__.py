"""The solvers that can take a `Program`, behind one call and one sign convention."""

from collections.abc import Callable
from functools import partial

from optfish.solvers.aliases import Options
from optfish.solvers.errors import SolverUnavailableError
from optfish.solvers.program import Program

from .common import Outcome, Start

Backend = Callable[[Program, Start, Options], Outcome]


def find_backend(name: str) -> Backend:
    if name == "ipopt":
        from . import casadi_ipopt

        return casadi_ipopt.run
    if name == "cyipopt":
        from . import cyipopt_ipopt

        return cyipopt_ipopt.run
    if name.startswith("pyomo:"):
        from . import pyomo_solver

        return partial(pyomo_solver.run, pyomo_solver.find_solver(name.removeprefix("pyomo:")))
    raise SolverUnavailableError(f"There is no solver '{name}'. Use ipopt, cyipopt, or pyomo:NAME for a Pyomo solver.")
