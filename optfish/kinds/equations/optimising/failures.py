"""Says why the solver found no optimum, in the user's own names."""

import re
from dataclasses import replace

import numpy as np

from optfish.common.errors import InfeasibleError, NotSolvedError, OptfishError
from optfish.kinds.equations.checking.limits import limit_breaches
from optfish.kinds.equations.simulating.survey import Survey, unbounded_error
from optfish.kinds.equations.simulator import Simulator
from optfish.kinds.workspace import Workspace
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.trajectory import Trajectory
from optfish.solvers import SolverError

from .path import PathSearch

_FAINT = 1e-5  # a discount factor
_FAR = 1e4  # times a control's typical size


def refuse_broken_start(simulator: Simulator, survey: Survey) -> None:
    """A limit on the states alone may fail before anything is chosen."""
    parameters, best = simulator.parameters, survey.best
    start = Trajectory(best.times[:1], best.states[:, :1], best.controls[:, :1])
    for limit, (breach,) in zip(parameters.limits, limit_breaches(simulator, start, survey.sizes), strict=True):
        if breach > 1e-9 and not limit.uses_controls:
            raise InfeasibleError(
                f"limits.{limit.name} cannot be kept: the initial states break it. Loosen it, or let it tighten with t."
            )


def explained(
    error: SolverError, problem: Equations, simulator: Simulator, survey: Survey, workspace: Workspace
) -> SolverError | OptfishError:
    if error.status != "infeasible" and (unbounded := _unbounded_control(problem, simulator, survey, workspace)):
        return unbounded
    parameters, message = simulator.parameters, _in_users_names(str(error), simulator)
    states = parameters.states
    free = [
        name
        for name, lower, initial in zip(states.declared, states.lower, parameters.initial, strict=True)
        if lower < 0 < initial
    ]
    if free and error.status != "infeasible":
        remedy = (
            f"If {free[0]} cannot fall below 0, set states.{free[0]}.min = 0; the objective may have no bound without."
        )
        return NotSolvedError(f"{message} {remedy} Or give the controls a guess.", error.status)
    if parameters.discount(parameters.years) < _FAINT and error.status == "failed":
        enough = np.log(_FAINT) / np.log(parameters.discount(1.0))
        return NotSolvedError(
            f"{message} At a discount rate of {100 * parameters.discount_rate:g}%, the times after {enough:.3g} "
            f"count for less than {_FAINT:g}, and are hard to resolve if the states die away too. Shorten "
            "objective.years to that."
        )
    return SolverError(message, error.status)


def _unbounded_control(
    problem: Equations, simulator: Simulator, survey: Survey, workspace: Workspace
) -> OptfishError | None:
    """Gives the free controls distant bounds. One that the optimum then reaches is the cause."""
    controls, far = simulator.parameters.controls, _FAR * survey.sizes.controls
    if np.isfinite(controls.upper - controls.lower).all():
        return None
    lower = np.where(np.isinf(controls.lower), np.minimum(controls.upper, 0) - far, controls.lower)
    upper = np.where(np.isinf(controls.upper), np.maximum(controls.lower, 0) + far, controls.upper)
    bounded = Simulator(replace(simulator.parameters, controls=replace(controls, lower=lower, upper=upper)))
    try:
        values = (
            PathSearch(problem, bounded, survey, workspace.for_yardstick())
            .on_first_mesh(count=1)[0]
            .trajectory.controls
        )
    except SolverError:
        return None
    at_top = np.isinf(controls.upper) & (values.max(axis=1) > upper - 0.01 * far)
    at_bottom = np.isinf(controls.lower) & (values.min(axis=1) < lower + 0.01 * far)
    for key, reached in ("max", at_top), ("min", at_bottom):
        if reached.any():
            return unbounded_error([controls.declared[at] for at in np.flatnonzero(reached)], key)
    return None


def _in_users_names(message: str, simulator: Simulator) -> str:
    """The solver names components of the Pyomo model, such as limit[fleet,3]."""
    parameters = simulator.parameters

    def named(found: re.Match[str]) -> str:
        component, name, step = found[1], found[2].strip("'"), found[3]
        when = "" if parameters.continuous else f" in year {step}"
        if component == "limit":
            return f"limits.{name}{when}"
        if component == "control":
            return f"controls.{name}{when}"
        return f"the dynamics of {name}{when}, within its bounds and final conditions"

    return re.sub(r"\b(limit|control|dynamics|beginning|rate|slope_disc_eq)\[([^,]+),(\d+)[^\]]*\]", named, message)
