"""The typical sizes that a trajectory shows. The checks are relative to them, so they must not be too large."""

import numpy as np

from optfish.common.arrays import Floats, Mask
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.trajectory import Sizes, Trajectory

_IDLE = 1e-6  # of the size that was expected


def gain_size(simulator: Simulator, trajectory: Trajectory, sizes: Sizes, counted: Mask | None = None) -> float:
    """The typical change in the gain when a state or control moves by its size. A terminal value counts, spread out.

    `counted` picks the states and controls that move. By default all do.
    """
    parameters, typical = simulator.parameters, np.append(sizes.states, sizes.controls)
    moves = typical if counted is None or not counted.any() else np.where(counted, typical, 0.0)
    sampled = trajectory.at(np.linspace(0, parameters.years, 22)[:-1])
    lower = np.append(parameters.states.lower, parameters.controls.lower)[:, None]
    upper = np.append(parameters.states.upper, parameters.controls.upper)[:, None]
    margin = 0.05 * np.minimum(typical[:, None], upper - lower)  # on a bound, a slope may vanish or be infinite
    changes = []
    for shift in 0.0, 0.1:  # slopes also vanish where the gain is at its best, as on a target
        values = np.vstack([sampled.states, sampled.controls]) + shift * typical[:, None]
        states, controls = np.split(np.clip(values, lower + margin, upper - margin), [len(sizes.states)])
        by_time = np.abs(simulator.dynamics.slopes(sampled.times, states, controls, sizes)[-1] * moves).max(axis=1)
        by_time = by_time[np.isfinite(by_time) & (by_time > 0)]
        changes.append(np.median(by_time) if len(by_time) else 0.0)
        at_the_end = simulator.terminal.slopes(np.array([parameters.years]), states[:, -1:], controls[:, -1:], sizes)
        changes.append(np.abs(at_the_end * moves).max() * parameters.discount(parameters.years) / parameters.years)
    return float(max(change for change in changes if np.isfinite(change))) or 1.0


def sizes_on(simulator: Simulator, trajectory: Trajectory, expected: Sizes) -> Sizes:
    """The largest values of a solution. A variable that stays at zero shows no size, and keeps the expected one."""
    parameters = simulator.parameters
    evenly = trajectory.at(np.linspace(0, parameters.years, 202)[1:-1])  # so that a spike of a control does not count
    states, controls = np.abs(trajectory.states).max(axis=1), np.abs(evenly.controls).max(axis=1)
    is_narrow = controls < 1e-3 * np.abs(trajectory.controls).max(axis=1)
    controls = np.where(is_narrow, np.abs(trajectory.controls).max(axis=1), controls)
    rests_on_zero = (parameters.controls.lower == 0) | (parameters.controls.upper == 0)
    idle_states = (parameters.initial == 0) & (states < _IDLE * expected.states)
    idle_controls = controls < np.where(rests_on_zero, _IDLE, _IDLE**2) * expected.controls
    sizes = Sizes(
        np.where(idle_states, expected.states, states), np.where(idle_controls, expected.controls, controls), 1.0
    )
    return sizes._replace(gain=gain_size(simulator, trajectory, sizes, ~np.append(idle_states, idle_controls)))


def state_scales(states: Floats, sizes: Sizes) -> Floats:
    """What an error in each state is relative to, by time: its value, or a tenth of its largest so far."""
    least = np.where(
        states[:, :1] == 0, 0.1 * sizes.states[:, None], 0.1 * np.maximum.accumulate(np.abs(states), axis=1)
    )
    return np.asarray(np.maximum(np.abs(states), least))


def size_ratio(one: Sizes, other: Sizes) -> float:
    """The largest factor between them."""
    ratios = np.hstack(list(one)) / np.hstack(list(other))
    return float(np.maximum(ratios, 1 / ratios).max())
