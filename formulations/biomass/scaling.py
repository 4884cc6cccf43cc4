"""Starting values, typical sizes and stages for the variables of the biomass models.

Arrays of a path run over the horizon and then the tail.
"""

import numpy as np

from optfish.common.arrays import Floats
from optfish.solvers.aliases import Component

from .mesh import Mesh, quadrature_weights
from .path import Path
from .steady_state import SteadyState

ByVariable = list[tuple[Component, Floats | float]]


def path_start(path: Path, mesh: Mesh, depletion: Floats, efforts: Floats) -> ByVariable:
    """From the depletion at each edge, and the effort of each element."""
    values: ByVariable = []
    points_per_element = len(quadrature_weights(path.parameters))
    for period, block in path.blocks:
        at_edges = depletion[period.edges]
        values.append((block.depletion, np.interp(list(block.steps), np.arange(len(at_edges)), at_edges)))
        values.append((block.change, np.append(0.0, np.diff(at_edges).repeat(points_per_element))))
    return values + _controls(path, efforts * _level_per_effort(mesh, depletion), efforts[-1])


def path_control_sizes(path: Path, mesh: Mesh, depletion: Floats) -> ByVariable:
    """The controls at the usual effort. The states are logarithms, and so of size 1."""
    usual_effort = path.parameters.usual_effort
    return _controls(path, usual_effort * _level_per_effort(mesh, depletion), usual_effort)


def path_stages(path: Path, mesh: Mesh) -> ByVariable:
    """The element in which each variable is decided."""
    elements = np.arange(float(len(mesh.catch_is_level)))
    points_per_element = len(quadrature_weights(path.parameters))
    values = _controls(path, elements, elements[-1]) + path_gains(path, elements)
    for period, block in path.blocks:
        stages = np.append(period.first, elements[period.elements].repeat(points_per_element))
        values += [(block.depletion, stages), (block.change, stages)]
    return values


def path_gains(path: Path, by_element: Floats) -> ByVariable:
    """The variables that a utility adds, from an amount for each element."""
    if not path.parameters.utility.curvature:
        return []
    points_per_element = len(quadrature_weights(path.parameters))
    values: ByVariable = [
        (block.gain, by_element[period.elements].repeat(points_per_element)) for period, block in path.blocks
    ]
    if path.chooses_tail_effort:
        values.append((path.model.held_gain, by_element[-1]))
    return values


def steady_state_values(steady_state: SteadyState, biomass: float, effort: float) -> ByVariable:
    """For a start, or for typical sizes."""
    return [(steady_state.model.biomass, biomass), (steady_state.model.effort, effort)]


def _level_per_effort(mesh: Mesh, depletion: Floats) -> Floats:
    return np.exp(mesh.catch_is_level * depletion[:-1])


def _controls(path: Path, levels: Floats, tail_effort: float) -> ByVariable:
    values: ByVariable = [(block.level, levels[period.elements]) for period, block in path.blocks]
    if path.chooses_tail_effort:
        values.append((path.model.tail_effort, tail_effort))
    return values
