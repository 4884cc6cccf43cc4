"""Starting values and typical sizes for the variables of the models."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.equations.trajectory import Sizes, Trajectory
from optfish.solvers.aliases import Component
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver
from optfish.solvers.windows import Horizon

from .path import Path
from .steady_state import SteadyState

ByVariable = list[tuple[Component, Floats]]


def path_start(path: Path, guess: Trajectory, sizes: Sizes) -> ByVariable:
    """The states are moved inside their bounds here, so that the solver does not pull a node from its element."""
    mesh, model, states = path.mesh, path.model, path.parameters.states
    margin = 0.01 * np.minimum(
        np.maximum(sizes.states, np.nan_to_num(np.abs(states.lower), posinf=0.0)), states.upper - states.lower
    )
    guess = guess._replace(states=np.clip(guess.states.T, states.lower + margin, states.upper - margin).T)
    at_nodes = guess.at(mesh.nodes)
    values = [(model.state, at_nodes.states), (model.control, at_nodes.controls[:, : len(path.control_nodes)])]
    if path.parameters.continuous:
        times = mesh.nodes[:-1, None] + mesh.lengths[:, None] * np.append(0.0, mesh.shares)
        within = guess.at(times.ravel()).states.reshape(-1, *times.shape)
        slopes = np.broadcast_to(np.diff(at_nodes.states)[:, :, None], within.shape)
        values += [(model.within, within), (model.slope, slopes)]
    return values


def path_sizes(path: Path, sizes: Sizes) -> ByVariable:
    model = path.model
    by_variable = [(model.state, sizes.states), (model.control, sizes.controls)]
    if path.parameters.continuous:
        by_variable += [(model.within, sizes.states), (model.slope, sizes.states)]
    return [(variable, np.repeat(typical, len(variable) // len(typical))) for variable, typical in by_variable]


def step_gain(path: Path, sizes: Sizes) -> float:
    """What is typical of one step's term in the objective."""
    return sizes.gain * float(path.mesh.lengths.mean())


def path_hints(path: Path, solver: Solver, sizes: Sizes, is_changed: bool) -> Hints:
    """The stage of a variable is its node. `is_changed` says that a user's constraints may tie distant stages."""
    mesh, model, parameters = path.mesh, path.model, path.parameters
    states, controls = len(parameters.states), len(parameters.controls)
    stages = [
        (model.state, np.tile(np.arange(mesh.steps + 1), states)),
        (model.control, np.tile(path.control_nodes, controls)),
    ]
    if parameters.continuous:
        by_element = np.tile(np.arange(1, mesh.steps + 1).repeat(len(mesh.shares) + 1), states)
        stages += [(model.within, by_element), (model.slope, by_element)]
    has_final = np.isfinite(parameters.final_lower).any() or np.isfinite(parameters.final_upper).any()
    horizon = Horizon(
        stages=solver.vector(stages, fill=-1).astype(np.intp),
        discounts=parameters.discount(mesh.nodes),
        memory=2 * states + 8,
        far_reaching=bool(is_changed or has_final or parameters.form == "constant"),
    )
    return Hints(solver.vector(path_sizes(path, sizes)), step_gain(path, sizes), horizon)


def steady_sizes(steady: SteadyState, sizes: Sizes, limit_sizes: Floats, lifetime: float) -> ByVariable:
    """A price is typically the gain over the size of what it prices. A stock yields that gain for a `lifetime`."""
    model, parameters = steady.model, steady.parameters
    typical = dict(zip((limit.name for limit in parameters.limits), limit_sizes, strict=True))
    names = (*parameters.states.names, *parameters.controls.names)
    for name, size in zip(names, np.append(sizes.states, sizes.controls), strict=True):
        typical |= {f"{name}.min": size, f"{name}.max": size}
    return [
        (model.state, sizes.states),
        (model.control, sizes.controls),
        (model.costate, sizes.gain * lifetime / sizes.states),
        (model.multiplier, np.array([sizes.gain / typical[name] for name in steady.conditions])),
    ]
