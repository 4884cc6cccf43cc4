"""The relative errors that the checks allow. In continuous time they include the error of the discretisation."""

from typing import NamedTuple

from optfish.problems.equations.parameters import EquationsParameters


class Tolerances(NamedTuple):
    states: float
    objective: float
    limits: float
    first_order: float  # the conditions of optimality, and the prices
    mesh: float  # the change in the objective when the elements were last doubled
    mesh_aim: float  # refining goes on until that change is this small, if the size of the model allows


_DISCRETE = Tolerances(states=1e-6, objective=1e-6, limits=1e-6, first_order=1e-4, mesh=0.0, mesh_aim=0.0)
_COLLOCATION = Tolerances(states=1e-3, objective=1e-4, limits=1e-3, first_order=1e-2, mesh=1e-3, mesh_aim=1e-4)
_FINITE_DIFFERENCE = Tolerances(states=3e-2, objective=1e-2, limits=3e-2, first_order=1e-1, mesh=1e-2, mesh_aim=1e-2)


def tolerances_for(parameters: EquationsParameters) -> Tolerances:
    if not parameters.continuous:
        return _DISCRETE
    return _COLLOCATION if parameters.grid.method == "collocation" else _FINITE_DIFFERENCE
