"""Where the elements go in continuous time: close together where a control bends, or where the model errs."""

import math

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.equations.checking.limits import FINE_TIMES, bound_breaches, limit_breaches
from optfish.kinds.equations.simulating.sizes import state_scales
from optfish.kinds.equations.simulating.steps import take_steps
from optfish.kinds.equations.simulating.survey import Survey, within_bounds
from optfish.kinds.equations.simulator import Schedule, Simulator, UndefinedError
from optfish.problems.equations.mesh import Mesh, even_mesh
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import Sizes, Trajectory
from optfish.problems.equations.validation import LEAST_ELEMENTS, most_steps

_MOST_AT_FIRST = 320
_FINEST = {"collocation": 2560, "finite_difference": 12_800}
_NEGLIGIBLE_ERROR = 1e-6  # of a state over one element, or of a limit


def first_mesh(simulator: Simulator, survey: Survey) -> Mesh:
    """Few enough elements for several starts to be cheap, in round numbers so that a sweep can keep its models."""
    parameters = simulator.parameters
    if not parameters.continuous or parameters.grid.elements:
        return even_mesh(parameters, parameters.grid.elements or 0)
    wanted = max(min(0.7 * survey.timescales, _MOST_AT_FIRST), 1.5 * len(_corners(parameters)), LEAST_ELEMENTS)
    usual = LEAST_ELEMENTS * 2 ** math.ceil(math.log2(wanted / LEAST_ELEMENTS) - 0.3)
    mesh = even_mesh(parameters, min(5 * usual if parameters.backward_differences else usual, most_steps(parameters)))
    if not parameters.varies_with_time or parameters.frozen_time is not None:
        return mesh
    # Half of the nodes go where the formulas change with time, so that no short season falls between two.
    times = np.linspace(0, parameters.years, FINE_TIMES)
    states = np.broadcast_to(survey.sizes.states[:, None], (len(parameters.states), len(times)))
    controls = within_bounds(simulator, survey.sizes.controls)
    values = np.vstack([simulator.dynamics(times, states, controls), simulator.limit_sides(times, states, controls)])
    changes = np.nan_to_num(np.abs(np.diff(values)), posinf=0.0)
    density = (changes / (changes.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0) + 1 / len(times)
    cumulative = np.append(0.0, np.cumsum(density))
    nodes = np.interp(np.linspace(0, cumulative[-1], mesh.steps + 1), cumulative, times)
    return _through_corners(parameters, Mesh(nodes, mesh.collocated))


def can_refine(parameters: EquationsParameters, mesh: Mesh) -> bool:
    return 2 * mesh.steps <= min(_FINEST[parameters.grid.method], most_steps(parameters))


def refined_mesh(simulator: Simulator, mesh: Mesh, solved: Trajectory, sizes: Sizes) -> Mesh:
    """Twice as many elements. Part are spread evenly, and the rest go where the solution on `mesh` needs them."""
    parameters, stride = simulator.parameters, len(mesh.shares)
    at_nodes = Trajectory(mesh.nodes, solved.states[:, ::stride], solved.controls[:, ::stride])
    demands = [
        _demand_of_controls(parameters, mesh, at_nodes, sizes),
        _demand_of_errors(simulator, mesh, at_nodes, sizes),
    ]
    shares = 0.6 * mesh.lengths / parameters.years + sum(one / one.sum() for one in demands if one.sum() > 0)
    density = np.log(shares / mesh.lengths)
    smoothed = np.maximum(density, np.convolve(np.pad(density, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid"))
    cumulative = np.append(0.0, np.cumsum(np.exp(smoothed) * mesh.lengths))
    nodes = np.interp(np.linspace(0, cumulative[-1], 2 * mesh.steps + 1), cumulative, mesh.nodes)
    return _through_corners(parameters, Mesh(nodes, mesh.collocated))


def _demand_of_controls(parameters: EquationsParameters, mesh: Mesh, at_nodes: Trajectory, sizes: Sizes) -> Floats:
    """By element. A bend is how far a control lies off the line through its neighbours."""
    controls, (before, after) = at_nodes.controls / sizes.controls[:, None], (mesh.lengths[:-1], mesh.lengths[1:])
    on_the_line = (controls[:, :-2] * after + controls[:, 2:] * before) / (before + after)
    bends = np.pad(np.abs(controls[:, 1:-1] - on_the_line).max(axis=0), 1, mode="edge")
    bends = np.where(bends > 1e-6, bends, 0.0) * (0.05 + parameters.discount(mesh.nodes))
    return np.asarray(np.cbrt(mesh.lengths * np.maximum(bends[:-1], bends[1:])))


def _demand_of_errors(simulator: Simulator, mesh: Mesh, at_nodes: Trajectory, sizes: Sizes) -> Floats:
    """By element: the error of the states at its end, and any breach of a limit or a bound at its middle."""
    parameters, states = simulator.parameters, at_nodes.states
    middles = (mesh.nodes[:-1] + mesh.nodes[1:]) / 2
    nodes = np.append(np.column_stack([mesh.nodes[:-1], middles]), mesh.nodes[-1])
    controls = at_nodes.at(
        np.append(0.0, mesh.nodes[1:].repeat(2)) if parameters.backward_differences else nodes
    ).controls
    halves = Schedule.through(parameters, nodes, controls)
    try:
        halfway = take_steps(simulator, halves, states[:, :-1], sizes, steps=slice(0, None, 2))
        reached = take_steps(simulator, halves, halfway, sizes, steps=slice(1, None, 2))
    except UndefinedError:
        return mesh.lengths
    errors = (np.abs(reached - states[:, 1:]) / state_scales(states, sizes)[:, 1:]).max(axis=0)
    at_middles = Trajectory(middles, halfway, halves.last[:, ::2])
    breaches = np.vstack(
        [
            limit_breaches(simulator, at_middles, sizes),
            bound_breaches(halfway, parameters.states.lower, parameters.states.upper, sizes.states),
        ]
    ).max(axis=0)
    errors, breaches = (np.nan_to_num(one) * (one > _NEGLIGIBLE_ERROR) for one in (errors, 0.01 * breaches))
    return np.asarray(errors ** (1 / 4 if mesh.collocated else 1 / 2) + breaches ** (1 / 3))


def _corners(parameters: EquationsParameters) -> Floats:
    """The times within the horizon at which a series that is used changes its slope."""
    used = [series.times for name, series in parameters.series.items() if name in parameters.varies_with_time]
    times = np.unique(np.concatenate([np.zeros(0), *used]))
    return times[(times > 0) & (times < parameters.years) & (parameters.frozen_time is None)]


def _through_corners(parameters: EquationsParameters, mesh: Mesh) -> Mesh:
    """Moves a node to each corner: the nearest that no other corner has taken."""
    corners, free = _corners(parameters)[: mesh.steps - 1], mesh.nodes[1:-1]
    for corner in corners:
        free = np.delete(free, np.abs(free - corner).argmin())
    return Mesh(np.sort(np.concatenate([[0.0, parameters.years], free, corners])), mesh.collocated)
