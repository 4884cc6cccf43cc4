"""Checks that a replay keeps the limits, the bounds and the final conditions, in the user's units."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.equations.simulating.screening import excess_over
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.parameters import Variables
from optfish.problems.equations.trajectory import Sizes, Trajectory
from optfish.results.checks import Check, measured, worst

FINE_TIMES = 20_001  # at which formulas that change with time are sampled
_CONTROL_BOUNDS = 1e-9  # the controls are given, so only rounding is allowed
_LEAST_SCALE = 0.1  # of a typical size, where a bound is near zero


class LimitSides(NamedTuple):
    """By limit and time."""

    left: Floats
    right: Floats
    scale: Floats  # against which a breach is measured
    slopes: Floats  # of the left side less the right; also by the states and then the controls


def limit_sides(simulator: Simulator, trajectory: Trajectory, sizes: Sizes) -> LimitSides:
    count = len(simulator.parameters.limits)
    if not count:
        nothing = np.zeros((0, len(trajectory.times)))
        return LimitSides(
            nothing, nothing, nothing, np.zeros((*nothing.shape, len(sizes.states) + len(sizes.controls)))
        )
    sides, both = simulator.limit_sides(*trajectory), simulator.limit_sides.slopes(*trajectory, sizes)
    slopes = np.nan_to_num(both[:count] - both[count:], posinf=0.0, neginf=0.0)
    values = np.abs(np.vstack([trajectory.states, trajectory.controls]).T)
    reach = (np.abs(slopes) * np.maximum(values, _LEAST_SCALE * np.append(sizes.states, sizes.controls))).max(axis=2)
    largest = np.maximum(np.abs(sides[:count]), np.abs(sides[count:]))
    typical = np.nan_to_num(largest).max(axis=1, keepdims=True)  # a slope can be all but infinite at a bound
    scale = np.maximum(largest, np.minimum(reach, np.where(typical > 1e-3 * np.median(reach), typical, np.inf)))
    return LimitSides(sides[:count], sides[count:], scale + 1e-300, slopes)


def limit_breaches(simulator: Simulator, trajectory: Trajectory, sizes: Sizes) -> Floats:
    """Relative, by limit and time. In discrete time nothing is chosen at the end of a path."""
    parameters, sides = simulator.parameters, limit_sides(simulator, trajectory, sizes)
    breaches = np.zeros(sides.left.shape)
    for row, limit in enumerate(parameters.limits):
        end = -1 if limit.uses_controls and not parameters.continuous and len(trajectory.times) > 1 else None
        at = slice(None, end)
        breaches[row, at] = excess_over(limit.sign, sides.left[row, at], sides.right[row, at]) / sides.scale[row, at]
    return breaches


def bound_breaches(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> Floats:
    inside = np.clip(values, lower[:, None], upper[:, None])
    return np.abs(values - inside) / np.maximum(np.abs(inside), _LEAST_SCALE * sizes[:, None])


def limit_checks(simulator: Simulator, trajectory: Trajectory, sizes: Sizes, tolerance: float) -> list[Check]:
    """One for each sort of condition that the problem has."""
    parameters, (times, states, controls) = simulator.parameters, trajectory
    checks = [
        *_bounds_check("control_bounds", parameters.controls, controls, times, sizes.controls, _CONTROL_BOUNDS),
        *_bounds_check("state_bounds", parameters.states, states, times, sizes.states, tolerance),
    ]
    has_final = np.isfinite(parameters.final_lower).any() or np.isfinite(parameters.final_upper).any()
    if has_final and parameters.form != "steady_state":
        missed = bound_breaches(states[:, -1:], parameters.final_lower, parameters.final_upper, sizes.states)
        error, (state, _) = worst(missed)
        detail = f"{parameters.states.names[state]} ends at {states[state, -1]:.7g}"
        checks.append(measured("final_states", error, tolerance, detail))
    if parameters.limits:
        trajectory = _with_sharp_changes(simulator, trajectory)
        times = trajectory.times
        error, (limit, at) = worst(limit_breaches(simulator, trajectory, sizes))
        detail = f"{parameters.limits[limit].name} is broken most at time {times[at]:.6g}" if error else "all are kept"
        checks.append(measured("limits", error, tolerance, detail))
    return checks


def _with_sharp_changes(simulator: Simulator, trajectory: Trajectory) -> Trajectory:
    """Adds the times at which a limit tightens briefly, such as a short closed season between two points."""
    parameters = simulator.parameters
    if not parameters.continuous or not parameters.varies_with_time or len(trajectory.times) == 1:
        return trajectory
    fine = trajectory.at(np.linspace(0, parameters.years, FINE_TIMES))
    at_points = simulator.limit_sides(*trajectory)
    sides = simulator.limit_sides(*fine)
    between = np.array([np.interp(fine.times, trajectory.times, side) for side in at_points])
    is_sharp = (np.abs(sides - between) > 0.01 * np.abs(sides).max(axis=1, keepdims=True)).any(axis=0)
    return trajectory.at(np.union1d(trajectory.times, fine.times[is_sharp]))


def _bounds_check(
    name: str, variables: Variables, values: Floats, times: Floats, sizes: Floats, tolerance: float
) -> list[Check]:
    if np.isinf(variables.lower).all() and np.isinf(variables.upper).all():
        return []
    error, (row, at) = worst(bound_breaches(values, variables.lower, variables.upper, sizes))
    detail = f"{variables.names[row]} is {values[row, at]:.7g} at time {times[at]:.6g}" if error else "all are kept"
    return [measured(name, error, tolerance, detail)]
