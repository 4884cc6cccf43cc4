"""Takes the solver's barrier out of an answer, before it is checked.

The barrier holds a variable a hair inside its bound, and leaves a trace of a price on a limit that does not bind.
"""

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.equations.checking.limits import limit_sides
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import Variables
from optfish.problems.equations.trajectory import PathPrices, Sizes, SteadyPoint, Trajectory

_HAIR = 1e-9  # of a typical size
_TRACE = 1e-6  # of the gain


def _onto_bounds(values: Floats, variables: Variables, sizes: Floats, hair: float = _HAIR) -> Floats:
    """The last axis is the variable."""
    for bound in variables.lower, variables.upper:
        values = np.where(np.abs(values - bound) < hair * sizes, bound, values)
    return values


def idle_floors(simulator: Simulator, solved: Trajectory, sizes: Sizes) -> dict[str, float]:
    """The states that come near a min which the dynamics keep anyway, each with a value far below it."""
    parameters, floors = simulator.parameters, {}
    states = parameters.states
    is_near = solved.states.min(axis=1) - states.lower < 1e-3 * sizes.states
    busier = np.minimum(solved.controls + sizes.controls[:, None], parameters.controls.upper[:, None])
    for at in np.flatnonzero(is_near):
        on_floor = solved.states.copy()
        on_floor[at] = states.lower[at]
        laws = np.array([simulator.dynamics(solved.times, on_floor, one)[at] for one in (solved.controls, busier)])
        if (laws >= (0.0 if parameters.continuous else states.lower[at])).all():
            floors[states.names[at]] = float(states.lower[at] - sizes.states[at])
    return floors


def rounded_path(
    simulator: Simulator, mesh: Mesh, solved: Trajectory, prices: PathPrices, sizes: Sizes
) -> tuple[Trajectory, PathPrices]:
    """A control stays as it is if a formula would have no value at its bound."""
    parameters = simulator.parameters
    rounded = solved._replace(controls=_onto_bounds(solved.controls.T, parameters.controls, sizes.controls).T)
    slopes = simulator.dynamics.slopes(*rounded, sizes) * np.append(sizes.states, sizes.controls)
    is_tame = np.abs(slopes) < 1e6 * np.append(sizes.states, sizes.gain)[:, None, None]
    solved = solved._replace(controls=np.where(is_tame.all(), rounded.controls, solved.controls))
    sides = limit_sides(simulator, solved, sizes)
    stakes = sizes.gain * parameters.discount(mesh.points) * mesh.at_points(mesh.node_weights[None])
    is_trace = (np.abs(prices.limits) * sides.scale < _TRACE * stakes) & (
        np.abs(sides.left - sides.right) > 1e-4 * sides.scale
    )
    return solved, prices._replace(limits=np.where(is_trace, 0.0, prices.limits))


def rounded_steady_state(simulator: Simulator, point: SteadyPoint, sizes: Sizes) -> SteadyPoint:
    parameters = simulator.parameters
    states = _onto_bounds(point.states, parameters.states, sizes.states)
    controls = _onto_bounds(point.controls, parameters.controls, sizes.controls, hair=1e-5)
    scales = limit_sides(simulator, Trajectory(np.zeros(1), states[:, None], controls[:, None]), sizes).scale[:, 0]
    typical = dict(zip((limit.name for limit in parameters.limits), scales, strict=True))
    for name, size in zip((*parameters.states.names, *parameters.controls.names), np.append(*sizes[:2]), strict=True):
        typical |= {f"{name}.min": size, f"{name}.max": size}
    prices = {
        name: price if abs(price) * typical[name] > _TRACE * sizes.gain else 0.0 for name, price in point.prices.items()
    }
    gain = point.gain if abs(point.gain) > _HAIR * sizes.gain else 0.0
    return SteadyPoint(states, controls, gain, point.costates, prices)
