"""Any solver that Pyomo can call. It gets the scaled program as a Pyomo model, and takes its own derivatives."""

import contextlib
import importlib
import logging

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

from optfish.solvers.aliases import Expression, Model, Options
from optfish.solvers.errors import SolverUnavailableError
from optfish.solvers.program import Program
from optfish.solvers.tapes import play

from .common import Outcome, Start, ipopt_options

_PLUGINS = {"pounce": "pyomo_pounce", "ipopt": "idaes"}  # importing these lets Pyomo find the solver
_LIKE_IPOPT = {"ipopt", "pounce"}
# Pyomo runs an unregistered name as a program. A problem file must not be able to run just any program.
_AMPL_PROGRAMS = {"bonmin", "conopt", "couenne", "filter", "knitroampl", "loqo", "minos", "snopt", "uno_ampl"}
_STATUS = {
    "optimal": "optimal",
    "locallyOptimal": "optimal",
    "globallyOptimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "maxIterations": "iteration_limit",
    "maxTimeLimit": "time_limit",
}


def find_solver(name: str) -> str:
    if name in _PLUGINS:
        with contextlib.suppress(ImportError):
            importlib.import_module(_PLUGINS[name])
    known = name in pyo.SolverFactory or name in _AMPL_PROGRAMS
    with LoggingIntercept(level=logging.ERROR, module="pyomo"):
        if not known or not pyo.SolverFactory(name).available(exception_flag=False):
            raise SolverUnavailableError(
                f"Pyomo cannot find the solver '{name}'. Install it and put it on the PATH, or use the solver ipopt, "
                "which comes with optfish."
            )
    return name


def run(name: str, program: Program, start: Start, options: Options) -> Outcome:
    model = _as_pyomo(program, start)
    settings = ipopt_options(start, options) if name in _LIKE_IPOPT else dict(options)
    nothing = np.zeros(len(program.enforced))
    try:
        with LoggingIntercept(level=logging.ERROR, module="pyomo"):
            results = pyo.SolverFactory(name).solve(model, options=settings, load_solutions=False)
    except (ApplicationError, ValueError, RuntimeError) as error:
        return Outcome("failed", f"{name}: {error}", start.x, nothing, None)
    except (TypeError, AttributeError, KeyError, NotImplementedError, ImportError) as error:
        raise _unsuitable(name) from error
    if not hasattr(results, "solver"):
        raise _unsuitable(name)
    message = str(results.solver.message).replace("\\x3a", ":")
    status = _STATUS.get(str(results.solver.termination_condition), "failed")
    if status == "optimal" and "acceptable" in message.lower():  # the AMPL interface reports both as "solved"
        status = "acceptable"
    if status not in ("optimal", "acceptable") or not len(results.solution):
        status = "failed" if status == "optimal" else status
        return Outcome(status, message, start.x, nothing, None)
    model.solutions.load_from(results)
    if len(model.g) and not len(model.dual):
        return Outcome("failed", f"{name} returns no duals", start.x, nothing, None)
    x = np.array([variable.value for variable in model.x.values()], float)
    return Outcome(status, message, x, -np.array([model.dual.get(row, 0.0) for row in model.g.values()]), None)


def _unsuitable(name: str) -> SolverUnavailableError:
    return SolverUnavailableError(
        f"Pyomo's '{name}' does not take a plain nonlinear model and return its duals. Use ipopt, cyipopt, or a "
        "solver such as pyomo:ipopt."
    )


def _as_pyomo(program: Program, start: Start) -> Model:
    model = pyo.ConcreteModel()
    lower, upper, first = program.lower.tolist(), program.upper.tolist(), start.x.tolist()
    model.x = pyo.Var(range(len(first)), bounds=lambda _, j: (lower[j], upper[j]), initialize=lambda _, j: first[j])
    leaves = program.values.tolist()
    for column, size, variable in zip(program.free, program.sizes.tolist(), model.x.values(), strict=True):
        leaves[column] = size * variable

    rows: list[list[Expression]] = [[] for _ in program.prices]
    linear, shapes = program.evaluator.terms()
    for row, column, weight in zip(*(array.tolist() for array in linear), strict=True):
        rows[row].append(weight * leaves[column])
    for shape in shapes:
        arrays = shape.rows, shape.weights, shape.variables, program.data.parameters[shape.parameters], shape.numbers
        for row, weight, columns, parameters, numbers in zip(*(array.tolist() for array in arrays), strict=True):
            slots = {"variable": [leaves[j] for j in columns], "parameter": parameters, "number": numbers}
            rows[row].append(weight * play(shape.tape, slots, pyo))

    def scaled_row(model: Model, i: int) -> Expression:
        row = program.enforced[i]
        body = sum(rows[row], float(program.compiled.constants[row])) * float(program.row_factors[i])
        low, high = float(program.row_lower[i]), float(program.row_upper[i])
        return (body, low) if low == high else (low, body, high)

    model.g = pyo.Constraint(range(len(program.enforced)), rule=scaled_row)
    priced = [float(program.prices[row]) * sum(rows[row]) for row in np.flatnonzero(program.prices)]
    model.f = pyo.Objective(expr=sum(priced))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model
