"""Values and duals out of the solved models, in the user's units."""

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.problems.equations.trajectory import PathPrices, SteadyPoint, Trajectory
from optfish.solvers import Result
from optfish.solvers.solver import Solver

from .equations import points_of_limit
from .path import Path
from .steady_state import SteadyState


def read_path(path: Path, result: Result) -> Trajectory:
    """At every point of the mesh. In discrete time the last year's controls are repeated at the end."""
    mesh, model, parameters = path.mesh, path.model, path.parameters
    controls = result.value(model.control).reshape(len(parameters.controls), -1)
    controls = np.pad(controls, ((0, 0), (0, mesh.steps + 1 - controls.shape[1])), mode="edge")
    if parameters.backward_differences:
        controls[:, 0] = controls[:, 1]  # backward differences have no control at time 0
    within = result.value(model.within) if mesh.collocated else None
    return Trajectory(mesh.points, _by_point(path, result.value(model.state), within), mesh.at_points(controls))


def _by_point(path: Path, by_node: Floats, within: Floats | None) -> Floats:
    """Joins what the states have at the nodes and within the elements."""
    by_node = by_node.reshape(len(path.parameters.states), -1)
    if within is None:
        return by_node
    inner = within.reshape(len(by_node), path.mesh.steps, -1)[:, :, 1:-1]
    by_step = np.concatenate([inner, by_node[:, 1:, None]], axis=2)
    return np.column_stack([by_node[:, 0], by_step.reshape(len(by_node), -1)])


def read_prices(path: Path, result: Result) -> PathPrices:
    mesh, model, parameters = path.mesh, path.model, path.parameters
    within = result.bound_dual(model.within) if mesh.collocated else None
    state_bounds = _by_point(path, result.bound_dual(model.state), within)
    states = np.column_stack([state_bounds[:, 0], result.dual(model.dynamics).reshape(len(state_bounds), -1)])
    state_bounds[:, 0] = 0.0  # what holds the initial state is no bound of the user's
    limits = np.zeros((len(parameters.limits), len(mesh.points)))
    imposed = np.zeros(limits.shape, bool)
    for row, limit in zip(imposed, parameters.limits, strict=True):
        row[points_of_limit(parameters, mesh, limit)] = True
    if parameters.limits:
        limits[imposed] = result.dual(model.limit)
    controls = result.bound_dual(model.control).reshape(len(parameters.controls), -1)
    return PathPrices(states, limits, state_bounds, np.pad(controls, ((0, 0), (0, mesh.steps + 1 - controls.shape[1]))))


def read_steady_state(steady: SteadyState, solver: Solver, result: Result) -> SteadyPoint:
    """The model maximises, so its prices change sign where the user minimises."""
    model, sense = steady.model, steady.parameters.sense
    solver.load(result)
    prices = {
        name: sense * condition.direction * result.value(model.multiplier[name])
        for name, condition in steady.conditions.items()
    }
    states, controls = result.value(model.state), result.value(model.control)
    for variable, values in (model.state, states), (model.control, controls):  # also those that no condition uses
        variable.set_values(dict(zip(variable, values.tolist(), strict=True)), skip_validation=True)
    return SteadyPoint(states, controls, float(pyo.value(model.gain)), sense * result.value(model.costate), prices)
