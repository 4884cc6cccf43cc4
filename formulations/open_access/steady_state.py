"""The steady state of a stock by body mass: under open access, and under a sole owner.

The state is survival: the flux of fish through a mass, over the unfished flux. Growth and natural mortality are then
part of each cell's data.
"""

from collections.abc import Hashable

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues, curve_structure
from optfish.formulations.race import RaceParams, break_even_log_survival, race_param_values, write_race
from optfish.problems.open_access.parameters import OpenAccessParameters

from . import equations
from .cells import Cells, cell_count, spawning_weights
from .params import OwnerParams, owner_values


class FreeEntry(Formulation[OpenAccessParameters]):
    """Effort is at least zero, revenue at most cost, and one of the two holds exactly, at a given recruitment.

    Recruitment is closed outside the program. Inside it, a Ricker curve would reward the killing of spawners.
    """

    @classmethod
    def structure(cls, parameters: OpenAccessParameters) -> Hashable:
        return cell_count(parameters)

    @classmethod
    def param_values(cls, parameters: OpenAccessParameters) -> ParamValues:
        return race_param_values(cell_count(parameters))

    def write(self) -> None:
        write_race(self.model, RaceParams.of(self.model), cell_count(self.parameters))

    def set_cells(self, revenue_over_cost: Floats) -> None:
        self.set_arrays(ceiling=break_even_log_survival(revenue_over_cost))


class SoleOwner(Formulation[OpenAccessParameters]):
    """The largest yield or profit, with recruitment inside the program."""

    @classmethod
    def structure(cls, parameters: OpenAccessParameters) -> Hashable:
        return cell_count(parameters), curve_structure(parameters.relative_recruitment), parameters.maximises_profit

    @classmethod
    def param_values(cls, parameters: OpenAccessParameters) -> ParamValues:
        return owner_values(parameters)

    def write(self) -> None:
        model, params, count = self.model, OwnerParams.of(self.model, self.parameters), cell_count(self.parameters)
        model.cells = pyo.Set(initialize=range(count))
        model.edges = pyo.Set(initialize=range(count + 1))
        model.taken = pyo.Var(model.cells, bounds=(0, None))
        model.survival = pyo.Var(model.edges, bounds=(0, None))
        model.spawning = pyo.Var(bounds=(0, None))

        equations.add_spawning_biomass(model, params)
        equations.add_survival(model, params)
        equations.add_objective(model, params, pays_for_effort=self.parameters.maximises_profit)

    def set_cells(self, cells: Cells, gains: Floats, is_open: NDArray[np.bool_]) -> None:
        """`gains` are from taking the whole unfished flux in each cell. Only open cells may be fished."""
        for taken, may_be_fished in zip(self.model.taken.values(), is_open.tolist(), strict=True):
            taken.setub(None if may_be_fished else 0)
        self.set_arrays(
            gain_if_all=np.where(is_open, gains, 0.0),
            effort_cost=np.where(is_open, cells.effort_costs, 0.0),
            spawning_weight=spawning_weights(cells),
        )
