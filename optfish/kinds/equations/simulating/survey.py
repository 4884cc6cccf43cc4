"""A survey of constant policies, which tells roughly how large the states and controls are."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats, Mask
from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.trajectory import Sizes, Trajectory

from .screening import KEPT, Screened, screen
from .sizes import gain_size

_MAGNITUDES = np.geomspace(1e-12, 1e15, 82)  # tried for a control whose size nothing tells
_LEAST_STEPS, _MOST_STEPS = 48, 1000  # of the screening, in continuous time
_MOST_SCANNED = 5  # declared controls that are also scanned one at a time
_NOTICEABLE = 0.2  # a relative change in a state or the objective


class Survey(NamedTuple):
    """What the constant policies show."""

    best: Trajectory
    sizes: Sizes
    timescales: float  # how many times the fastest dynamics or forcing turn over within the horizon


def survey(simulator: Simulator) -> Survey:
    """Raises if a formula is undefined at the start whatever is chosen, or if the objective plainly has no bound."""
    parameters = simulator.parameters
    ladders = _ladders(simulator)
    middle = _defined_at_start(simulator, ladders)
    timescales = _timescales(simulator, middle) if parameters.continuous else parameters.years
    steps = int(np.clip(2 * timescales, _LEAST_STEPS, _MOST_STEPS) if parameters.continuous else parameters.years)
    nodes = np.linspace(0.0, parameters.years, steps + 1)

    def constant(levels: Floats) -> Screened:
        return screen(simulator, nodes, np.broadcast_to(levels[:, None, :], (len(levels), len(nodes), levels.shape[1])))

    groups = [np.array(parameters.controls.declared) == name for name in dict.fromkeys(parameters.controls.declared)]
    guessed = np.where(np.isnan(parameters.controls.guess), middle, parameters.controls.guess)
    last = constant(np.column_stack([ladders, within_bounds(simulator, guessed[:, None])]))
    scans = [(np.ones(len(middle), bool), last)]
    if len(groups) > 1:
        for group in 2 * groups[:_MOST_SCANNED]:
            best = last.controls[:, :1, last.ranking()[0]]
            last = constant(np.column_stack([np.where(group[:, None], ladders, best), best]))
            scans.append((group, last))
    for group, scan in scans:
        _refuse_unbounded(simulator, group, scan)
    trajectory = last.trajectory(int(last.ranking()[0]))
    state_sizes = _state_sizes(simulator, trajectory, last)
    control_sizes = np.ones(len(middle))
    for group, scan in scans:
        control_sizes[group] = _control_sizes(simulator, scan, state_sizes)[group]
    sizes = Sizes(state_sizes, control_sizes, 1.0)
    return Survey(trajectory, sizes._replace(gain=gain_size(simulator, trajectory, sizes)), timescales)


def within_bounds(simulator: Simulator, levels: Floats) -> Floats:
    """The first axis is the control."""
    controls = simulator.parameters.controls
    return np.clip(levels.T, controls.lower, controls.upper).T


def _ladders(simulator: Simulator) -> Floats:
    """Rising values for each control, which span its range or else all sizes. Every row is equally long."""
    controls, rows = simulator.parameters.controls, []
    for lower, upper in zip(controls.lower, controls.upper, strict=True):
        if np.isfinite(upper - lower):
            shares = np.append(np.geomspace(1e-12, 0.04, len(_MAGNITUDES) - 20), np.linspace(0, 1, 21))
            rows.append(np.sort(lower + (upper - lower) * shares))
        elif np.isfinite(lower):
            rows.append(lower + np.append(0.0, _MAGNITUDES))
        elif np.isfinite(upper):
            rows.append(upper - np.append(0.0, _MAGNITUDES)[::-1])
        else:
            rows.append(np.concatenate([-_MAGNITUDES[::-3], [0.0], np.geomspace(1e-12, 1e15, len(_MAGNITUDES) - 28)]))
    return np.array(rows)


def _defined_at_start(simulator: Simulator, ladders: Floats) -> Floats:
    """Small controls under which every formula has a value at time 0."""
    parameters = simulator.parameters
    mixed = np.random.default_rng(0).permuted(np.tile(ladders, 20), axis=1)
    guessed = np.where(np.isnan(parameters.controls.guess)[:, None], ladders, parameters.controls.guess[:, None])
    levels = np.hstack([ladders[:, np.argsort(np.abs(ladders).sum(axis=0))], mixed, within_bounds(simulator, guessed)])
    states = np.broadcast_to(parameters.initial[:, None], (len(parameters.initial), levels.shape[1]))
    undefined = sum(
        (~np.isfinite(formulas(0.0, states, levels))).sum(axis=0)
        for formulas in (simulator.dynamics, simulator.limit_sides)
    )
    closest = levels[:, np.argmin(undefined)]
    for formulas in simulator.dynamics, simulator.limit_sides:
        if reason := formulas.why_undefined(0.0, parameters.initial, closest):
            raise InputError(
                f"at the start, {reason}, and no value of the controls that was tried avoids it. Check the initial "
                "states and the parameters, or give the controls a guess."
            )
    return closest


def _timescales(simulator: Simulator, controls: Floats) -> float:
    """From the eigenvalues at the initial states and at a tenth of them, and from the turns of any forcing."""
    parameters, count = simulator.parameters, len(simulator.parameters.states)
    states = np.clip(
        parameters.initial[:, None] * [1.0, 0.1], parameters.states.lower[:, None], parameters.states.upper[:, None]
    )
    sizes = Sizes(np.where(parameters.initial == 0, 1.0, np.abs(parameters.initial)), np.ones(len(controls)), 1.0)
    slopes = simulator.dynamics.slopes(np.zeros(2), states, np.column_stack([controls, controls]), sizes)
    jacobians = np.nan_to_num(slopes[:count, :, :count].transpose(1, 0, 2), posinf=0.0, neginf=0.0)
    rates = np.abs(np.linalg.eigvals(jacobians)).max(axis=1)
    fastest = max(rates[0], min(rates[1], 10 * rates[0] + 20 / parameters.years), parameters.discount_rate)
    turns = 0
    if parameters.varies_with_time:
        times = np.linspace(0, parameters.years, 4001)
        held = np.broadcast_to(sizes.states[:, None], (count, len(times)))
        active = within_bounds(simulator, controls + 1e-3)
        laws = np.vstack([simulator.dynamics(times, held, active), simulator.limit_sides(times, held, active)])
        turns = int((np.diff(np.sign(np.diff(laws))) != 0).sum(axis=1, where=np.isfinite(laws[:, 2:])).max())
    return max(float(fastest) * parameters.years, 4.0 * turns)


def _refuse_unbounded(simulator: Simulator, group: Mask, scan: Screened) -> None:
    """Where the limits still hold at the largest controls, and the objective improves there without slowing."""
    controls = simulator.parameters.controls
    for key, bounds, rungs in ("max", controls.upper, [-4, -3, -2]), ("min", controls.lower, [2, 1, 0]):
        free, rises = group & np.isinf(bounds), np.diff(scan.objective[rungs])
        keeps_rising = rises[0] > 1e-6 * abs(scan.objective[rungs[0]]) and rises[1] >= 0.99 * rises[0]
        if free.any() and keeps_rising and (scan.breach[rungs] <= KEPT).all():
            raise unbounded_error([controls.declared[at] for at in np.flatnonzero(free)], key)


def unbounded_error(names: list[str], key: str) -> NotSolvedError:
    names = list(dict.fromkeys(names))
    moves = "grows" if key == "max" else "falls"
    return NotSolvedError(
        f"The objective is unbounded: it keeps improving as {' or '.join(names)} {moves}. "
        f"Set controls.{names[0]}.{key}, add a cost or a limit, or give the states a min.",
        "unbounded",
    )


def _state_sizes(simulator: Simulator, best: Trajectory, scan: Screened) -> Floats:
    """The largest value on the best constant policy. For a state that stays at 0 there, what else tells its size."""
    states = simulator.parameters.states
    reach = np.abs(scan.states).max(axis=1)
    elsewhere = np.array([np.median(row[row > 0]) if (row > 0).any() else np.nan for row in reach])
    sizes = np.fmax(np.abs(best.states).max(axis=1), np.abs(states.guess))
    for fallback in np.abs(simulator.parameters.last_lower), np.abs(simulator.parameters.last_upper), elsewhere, 1.0:
        sizes = np.where((sizes > 0) & np.isfinite(sizes), sizes, fallback)
    return np.asarray(sizes)


def _control_sizes(simulator: Simulator, scan: Screened, state_sizes: Floats) -> Floats:
    """The best constant, or else the least change from it that has a noticeable effect."""
    controls, best = simulator.parameters.controls, int(scan.ranking()[0])
    levels, objective = scan.controls[:, 0], scan.objective[best]
    moved = (np.abs(scan.states - scan.states[:, :, best, None]).max(axis=1) / state_sizes[:, None]).max(axis=0)
    matters = (moved > _NOTICEABLE) | (scan.steps_taken < scan.steps_taken[best])
    if not matters.any():
        matters = np.abs(scan.objective - objective) > _NOTICEABLE * abs(objective)
    distance = np.abs(levels - levels[:, best, None]).min(axis=1, where=matters, initial=np.inf)
    sizes = np.maximum(np.abs(levels[:, best]), np.minimum(distance, controls.upper - controls.lower))
    sizes = np.where(np.isfinite(sizes), sizes, np.abs(levels[:, best]))
    return np.where(np.abs(controls.guess) > 0, np.abs(controls.guess), np.where(sizes > 0, sizes, 1.0))
