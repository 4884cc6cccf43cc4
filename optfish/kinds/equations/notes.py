"""What would surprise a careful user of a solution to their own equations."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import Sizes, SteadyPoint, Trajectory

from .checks import Verdict
from .simulating.stability import Stability

_MANY_SWINGS = 6
_SPIKE = 30.0  # times the most that a control is over any stretch of time
_FAR_FROM_PATH = 0.1


def on_path(
    parameters: EquationsParameters, path: Trajectory, prices: Floats, sizes: Sizes, verdict: Verdict
) -> list[str]:
    """`path` and the present-value `prices` of the states are at the nodes."""
    notes = [*_on_the_end(parameters, path, prices, sizes), *_on_controls(parameters, path, sizes)]
    may_be_negative = np.isfinite(parameters.states.lower) | (parameters.final_upper < 0) | (parameters.initial <= 0)
    if (is_negative := (path.states.min(axis=1) < -1e-3 * sizes.states) & ~may_be_negative).any():
        at = int(is_negative.argmax())
        name, lowest = parameters.states.names[at], path.states[at].min()
        notes.append(f"{name} falls below 0, to {lowest:.4g}. If it cannot, give it min = 0.")
    if verdict.singular_times:
        first, last = (f"{time:.6g}" for time in (verdict.singular_times[0], verdict.singular_times[-1]))
        when = f"At time {first}" if first == last else f"From time {first} to {last}"
        notes.append(f"{when} the dynamics are all but infinitely steep, so the shadow prices there are unchecked.")
    if verdict.restarts > 1:
        notes.append(
            "These controls magnify any error in the states, so in practice they must be adjusted to the states "
            f"as they are observed. The replay was put back on the reported states {verdict.restarts} times."
        )
    return notes


def _on_the_end(parameters: EquationsParameters, path: Trajectory, prices: Floats, sizes: Sizes) -> list[str]:
    if parameters.has_terminal_value or parameters.form == "constant":
        return []
    late = int(np.searchsorted(path.times, 0.6 * parameters.years))
    is_asset = parameters.sense * prices[:, late] > 0
    is_run_down = path.states[:, late] - path.states[:, -1] > 0.1 * sizes.states
    names = [
        parameters.states.declared[at]
        for at in np.flatnonzero(is_asset & is_run_down & np.isinf(parameters.final_lower))
    ]
    if not names:
        return []
    return [
        f"{names[0]} is run down toward the end, where what is left counts for nothing. To keep its value, set "
        f"objective.terminal or states.{names[0]}.final_min."
    ]


def _on_controls(parameters: EquationsParameters, path: Trajectory, sizes: Sizes) -> list[str]:
    if parameters.varies_with_time:  # then swings and peaks may well be what the problem asks for
        return []
    controls, notes = parameters.controls, {}
    evenly = path.at(np.linspace(0, parameters.years, 402)[1:-1]).controls
    for at, (name, values) in enumerate(zip(controls.declared, path.controls, strict=True)):
        steps = np.diff(evenly[at] if parameters.continuous else values)
        large = np.sign(steps[np.abs(steps) > 0.4 * sizes.controls[at]])
        if np.count_nonzero(np.diff(large)) >= _MANY_SWINGS:
            notes[name] = (
                f"{name} comes in pulses, where other starts may find a better pattern. A cost that rises with its "
                "square would smooth it."
            )
        elif (
            parameters.continuous
            and np.isinf(controls.upper[at])
            and values.max() > _SPIKE * np.abs(evenly[at]).max() > 0
        ):
            notes[name] = (
                f"{name} spikes to {values.max():.4g} at time {path.times[values.argmax()]:.4g}. That stands for an "
                f"instant jump in the states, and its height depends on the mesh. Set controls.{name}.max."
            )
    return list(notes.values())


def on_steady_state(
    parameters: EquationsParameters,
    points: list[SteadyPoint],
    stability: Stability,
    distance: float | None,
    starts: int,
) -> list[str]:
    notes = []
    if len(points) > starts / 3:
        notes.append("Many starts end at different steady states, so there may be a whole range of them.")
    if len(points) > 1:
        choice = "has the best gain of the stable ones" if distance is None else "is nearest to the best path"
        notes.append(f"{len(points)} steady states were found: see the table steady_states. This one {choice}.")
    if distance is not None and distance > _FAR_FROM_PATH:
        notes.append('The best path from the initial states does not settle here. See it with policy.form = "path".')
    if not stability.locally_optimal:
        notes.append("A policy that cycles around this steady state does better than staying at it.")
    elif not stability.attracts:
        notes.append("This steady state is unstable: the best path from a nearby state leads away from it.")
    elif not stability.stable_if_held:
        notes.append("If the controls are held at these values, the states do not return after a disturbance.")
    if stability.is_degenerate:
        notes.append("A state rests on its bound here, as at extinction, so the shadow prices are not unique.")
    if parameters.varies_with_time:
        notes.append(f"{' and '.join(parameters.varies_with_time)} stay as at time {parameters.frozen_time:g}.")
    return notes
