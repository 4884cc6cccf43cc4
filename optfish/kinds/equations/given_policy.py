"""Runs controls that the user gives, or that another solution chose."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optfish.common.aliases import Data
from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.parameters import EquationsParameters, parameters_of
from optfish.problems.equations.sections import Grid
from optfish.problems.equations.trajectory import Sizes, Trajectory
from optfish.results.checks import Check
from optfish.results.solution import Solution

from .checking.limits import limit_checks
from .checking.tables import reported_path
from .checking.tolerances import tolerances_for
from .simulating.sizes import gain_size
from .simulating.steps import marginal_values, step_slopes
from .simulator import Course, Schedule, Simulator, UndefinedError
from .tables import path_columns, path_summary

_ROWS = 200  # of the table in continuous time, beside the times at which a control or a series turns


def simulate(problem: Equations, /, **controls: Data) -> Findings:
    """Each control is one number, one for each year, or {"times": [...], "values": [...]} joined by straight lines.

    A vector is one number, one for each element, or a row of those for each year.
    """
    parameters = _over_time(problem)
    simulator, schedule = Simulator(parameters), _given_schedule(parameters, controls)
    try:
        course, sizes = _followed(simulator, schedule)
        slopes = step_slopes(simulator, schedule, course.trajectory.states[:, :-1], sizes, np.ones(1))
    except UndefinedError as error:
        raise InputError(f"these controls cannot be followed: {error}. Change them.") from None
    prices = marginal_values(simulator, slopes, course.trajectory.states[:, -1], sizes).states
    path = path_columns(simulator, course.trajectory, prices)
    summary = path_summary(parameters, path, course.objective, course.terminal_value)
    for name, first, last in zip(parameters.controls.names, schedule.first, schedule.last, strict=True):
        if f"mean_{name}" in summary and parameters.continuous:  # the table cannot show both sides of a jump
            summary[f"mean_{name}"] = float(np.diff(schedule.nodes) @ (first + last) / 2 / parameters.years)
    return Findings(summary, {"path": path}, _limits(simulator, course, sizes))


def _over_time(problem: Equations) -> EquationsParameters:
    """A given policy runs from the initial states, whatever the problem's form and grid."""
    return replace(parameters_of(problem), form="path", frozen_time=None, grid=Grid())


def _followed(simulator: Simulator, schedule: Schedule) -> tuple[Course, Sizes]:
    """The sizes that set the integrator's accuracy are at first a guess, so a course far from them is run again."""

    def largest(values: Floats) -> Floats:
        reach = np.abs(values).max(axis=1)
        return np.where(reach > 0, reach, 1.0)

    initial = simulator.parameters.initial[:, None]
    trajectory = Trajectory(schedule.nodes[:1], initial, schedule.first[:, :1])
    for _ in range(2):
        sizes = Sizes(largest(trajectory.states), largest(schedule.first), 1.0)
        sizes = sizes._replace(gain=gain_size(simulator, trajectory, sizes))
        course = simulator.follow(schedule, sizes)
        trajectory = course.trajectory
        if initial.all():
            break
    return course, sizes._replace(states=largest(trajectory.states))


def _limits(simulator: Simulator, course: Course, sizes: Sizes) -> list[Check]:
    return limit_checks(simulator, course.trajectory, sizes, tolerances_for(simulator.parameters).limits)


def _given_schedule(parameters: EquationsParameters, given: Mapping[str, Data]) -> Schedule:
    declared = list(dict.fromkeys(parameters.controls.declared))
    if unknown := [name for name in given if name not in declared]:
        raise InputError(f"there is no control '{unknown[0]}'. {suggestion(unknown[0], declared, 'controls')}")
    if missing := [name for name in declared if name not in given]:
        raise InputError(
            f"simulate needs the control {missing[0]}. Give {missing[0]}=X in Python, or --control {missing[0]}=X."
        )
    policies = [_given_control(parameters, name, given[name]) for name in declared]
    nodes = _rows(parameters, np.concatenate([times for times, _, _ in policies]))
    first, last = [], []
    for times, rows, is_level in policies:
        if is_level:
            held = rows[:, np.searchsorted(times, (nodes[:-1] + nodes[1:]) / 2) - 1]
            first.append(held)
            last.append(held)
        else:
            at_nodes = np.array([np.interp(nodes, times, row) for row in rows])
            first.append(at_nodes[:, :-1])
            last.append(at_nodes[:, 1:] if parameters.continuous else at_nodes[:, :-1])
    return Schedule(nodes, np.vstack(first), np.vstack(last))


def _rows(parameters: EquationsParameters, turns: Floats) -> Floats:
    """The times of the table's rows."""
    if not parameters.continuous:
        return np.arange(parameters.years + 1)
    needed = np.concatenate([[0.0, parameters.years], turns, *(series.times for series in parameters.series.values())])
    needed = np.unique(needed[(needed >= 0) & (needed <= parameters.years)])
    even = np.linspace(0, parameters.years, _ROWS + 1)
    nearest = needed[np.rint(np.interp(even, needed, np.arange(len(needed)))).astype(int)]
    return np.union1d(needed, even[np.abs(even - nearest) > 0.1 * parameters.years / _ROWS])


def _given_control(parameters: EquationsParameters, name: str, given: Data) -> tuple[Floats, Floats, bool]:
    """Its times, its values by element and time, and whether it stays level from each time to the next."""
    size, years = parameters.controls.declared.count(name), math.ceil(parameters.years)
    try:
        values = np.array(given["values"] if isinstance(given, Mapping) else given, float)
        times = np.array(given["times"], float) if isinstance(given, Mapping) else None
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{name} must be a number, a list with one for each year, or a dict of times and values."
        ) from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} has a missing or infinite value. Give a finite number for every time.")
    is_vector = name not in parameters.controls.names
    is_one_row = values.ndim == 0 or (is_vector and values.ndim == 1 and times is None)
    rows = np.atleast_2d(values) if is_one_row or values.ndim > 1 else values[:, None]
    if rows.ndim != 2 or rows.shape[1] not in (1, size):
        raise InputError(f"{name} has {size} element(s). Give one number, that many, or a row of them for each year.")
    rows = np.broadcast_to(rows, (len(rows), size)).T
    if times is not None:
        if times.shape != rows.shape[1:] or not len(times) or not (np.diff(times) > 0).all():
            raise InputError(f"{name}: the times must rise, with one for each value.")
        return times, rows, False
    if rows.shape[1] not in (1, years):
        raise InputError(
            f"{name} has {rows.shape[1]} values, and the problem has {years} years. Give one, or one for each."
        )
    return np.arange(rows.shape[1], dtype=float), rows, True


def policy_value(problem: Equations, theirs: Equations, solution: Solution) -> PolicyValue:
    """What a solution's controls bring from this problem's initial states. After their last time they are held."""
    parameters, unit = _over_time(problem), problem.objective.unit
    if theirs == problem and problem.policy.form != "steady_state":
        return PolicyValue(solution.summary["objective"], unit, [])
    if parameters_of(theirs).controls.names != parameters.controls.names:
        raise InputError("a policy with other controls")
    policy = reported_path(parameters_of(theirs), solution.columns["path"])
    nodes = _rows(parameters, policy.times)
    controls = policy.at(nodes if theirs.time == "continuous" else np.floor(nodes)).controls
    is_linear = theirs.time == problem.time == "continuous"
    simulator = Simulator(parameters)
    try:
        course, sizes = _followed(
            simulator, Schedule(nodes, controls[:, :-1], controls[:, 1:] if is_linear else controls[:, :-1])
        )
    except UndefinedError as error:
        raise InputError(f"it cannot be followed: {error}") from None
    return PolicyValue(
        course.objective, unit, [check.name for check in _limits(simulator, course, sizes) if not check.passed]
    )
