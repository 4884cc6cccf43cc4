"""Checks that no other policy tried, near the answer or far from it, does better within the limits."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.equations.simulating.screening import KEPT, screen
from optfish.kinds.equations.simulator import Course, Schedule, Simulator, UndefinedError
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import Sizes, Trajectory
from optfish.results.checks import Check, measured, not_run

from .limits import limit_checks
from .tolerances import Tolerances

_CONFIRMED = 3  # of the rivals that look better in the screening
_MOST_VARIED = 6  # controls that are also moved one at a time


def rivals_check(
    simulator: Simulator, answer: Trajectory, course: Course, sizes: Sizes, tolerances: Tolerances
) -> tuple[Check, Trajectory | None]:
    """Also returns the rival that wins, if one does."""
    parameters = simulator.parameters
    screened = screen(simulator, answer.times, _rival_controls(parameters, answer, sizes))
    ours, scale = parameters.sense * course.objective, simulator.objective_scale(course.gross, sizes)
    allowed = min(screened.breach[0], tolerances.limits) + KEPT  # the answer itself comes first
    differs = (screened.controls != screened.controls[:, :, :1]).any(axis=(0, 1))
    feasible = np.flatnonzero(np.isfinite(screened.objective) & (screened.breach <= allowed) & differs)
    if not len(feasible):
        return not_run("rivals", "none of the other policies that were tried keeps the limits"), None
    to_beat = screened.objective[0] if abs(screened.objective[0] - ours) < 1e-2 * scale else ours
    promising = feasible[screened.objective[feasible] > to_beat + 0.5 * tolerances.objective * scale]
    lead, better = 0.0, None
    for rival in promising[np.argsort(-screened.objective[promising])][:_CONFIRMED]:
        value = _confirmed_value(simulator, answer.times, screened.controls[:, :, rival], sizes, tolerances)
        if (value - ours) / scale > lead:
            lead, better = (value - ours) / scale, screened.trajectory(int(rival))
    detail = f"the lead of the best of {len(feasible)} other policies that keep the limits"
    check = measured("rivals", lead, 10 * tolerances.objective, detail)
    return check, None if check.passed else better


def _confirmed_value(
    simulator: Simulator, nodes: Floats, controls: Floats, sizes: Sizes, tolerances: Tolerances
) -> float:
    """By the adaptive integrator, and signed so that more is better. -inf if it breaks a limit after all."""
    try:
        course = simulator.follow(Schedule.through(simulator.parameters, nodes, controls), sizes)
    except UndefinedError:
        return -np.inf
    checks = limit_checks(simulator, course.trajectory, sizes, 0.01 * tolerances.limits)
    return simulator.parameters.sense * course.objective if all(check.passed for check in checks) else -np.inf


def _rival_controls(parameters: EquationsParameters, answer: Trajectory, sizes: Sizes) -> Floats:
    """By control, node and policy: the answer, constants, the answer scaled, and for a path shifted and bent."""
    controls, typical, progress = answer.controls, sizes.controls[:, None], answer.times / parameters.years
    mean, level = controls.mean(axis=1, keepdims=True), np.ones(controls.shape)
    rivals = [controls, *(share * typical * level for share in (0, 0.03, 0.1, 0.3, 0.6, 1, 2, 4))]
    rivals += [factor * mean * level for factor in (0.5, 0.8, 1, 1.25)]
    bounds = parameters.controls
    if np.isfinite(width := (bounds.upper - bounds.lower)[:, None]).all():
        rivals += [bounds.lower[:, None] + share * width * level for share in (0.25, 0.5, 0.75, 1)]
    changes = [share * controls for share in (-0.2, -0.03, 0.03, 0.2)]
    changes += [share * typical * level for share in (-0.02, 0.02)]
    if parameters.form == "path":
        for shift in -0.05, -0.01, 0.01, 0.05:
            rivals.append(answer.at(answer.times + shift * parameters.years).controls)
        alternating = np.where(np.arange(len(progress)) % 2, 1.0, -1.0)
        shapes = [np.sin(np.pi * waves * progress) for waves in (1, 2, 5, 12)] + [alternating]
        changes += [share * typical * shape for shape in shapes for share in (-0.2, -0.02, 0.02, 0.2)]
    rivals += [controls + change for change in changes]
    if 1 < len(controls) <= _MOST_VARIED:
        rivals += [controls + change * only[:, None] for change in changes for only in np.eye(len(controls))]
    lower, upper = parameters.controls.lower[:, None, None], parameters.controls.upper[:, None, None]
    return np.asarray(np.clip(np.stack(rivals, axis=2), lower, upper))
