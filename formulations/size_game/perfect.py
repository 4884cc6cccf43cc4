"""An effort for each cell of the size axis: the sole owner's optimum, or the race to fish.

Survival is numbers over unfished numbers, so natural mortality is part of the data. The cells' values are Params, so
that one compiled model serves every grid and every quota price.
"""

from collections.abc import Hashable

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues
from optfish.formulations.race import RaceParams, write_race
from optfish.problems.size_game.cohort import QUOTA
from optfish.problems.size_game.parameters import Rules, SizeGameParameters

from . import equations
from .cells import OwnerCells, RaceCells, cell_count
from .params import OwnerParams, owner_values, race_values


class SoleOwner(Formulation[SizeGameParameters]):
    """In the shares of the cohort that are taken, every constraint is linear. With a linear cost, profit is concave."""

    @classmethod
    def structure(cls, parameters: SizeGameParameters) -> Hashable:
        return cell_count(parameters), parameters.cost.per_effort_squared > 0

    @classmethod
    def param_values(cls, parameters: SizeGameParameters) -> ParamValues:
        return owner_values(parameters)

    def write(self) -> None:
        model, params, count = self.model, OwnerParams.of(self.model), cell_count(self.parameters)
        model.cells = pyo.Set(initialize=range(count))
        model.edges = pyo.Set(initialize=range(count + 1))
        model.taken = pyo.Var(model.cells, bounds=(0, None))
        model.survival = pyo.Var(model.edges, bounds=(0, None))

        equations.add_survival(model)
        equations.add_effort_cap(model, params)
        equations.add_effort_and_quota_use(model, params)
        equations.add_quota(model, params)
        equations.add_owner_objective(model, params, has_squared_cost=self.parameters.cost.per_effort_squared > 0)

    def set_cells(self, cells: OwnerCells, rules: Rules, quota: float | None) -> None:
        for taken, is_closed in zip(self.model.taken.values(), cells.is_closed.tolist(), strict=True):
            taken.setub(0 if is_closed else None)
        self.set_arrays(
            most_taken=-np.expm1(-cells.most_efforts),
            cap_slack=np.where(cells.is_closed | (cells.most_efforts == np.inf), np.inf, 0.0),
            net_biovalue=rules.net_value(cells.measures),
            quota_if_all=cells.measures[QUOTA],
            squared_cost=cells.squared_costs,
        )
        self.set({"quota": np.inf if quota is None else quota})


class Race(Formulation[SizeGameParameters]):
    """Everybody fishes while net biovalue is above the cost of effort, and nobody below it."""

    @classmethod
    def structure(cls, parameters: SizeGameParameters) -> Hashable:
        return cell_count(parameters)

    @classmethod
    def param_values(cls, parameters: SizeGameParameters) -> ParamValues:
        return race_values(parameters)

    def write(self) -> None:
        write_race(self.model, RaceParams.of(self.model), cell_count(self.parameters))

    def set_cells(self, cells: RaceCells, log_survival: Floats) -> None:
        """Where the cap on effort is too low to bring this stock down to its ceiling, effort is at the cap instead."""
        at_cap = np.append(0.0, log_survival[:-1]) - cells.ceilings > cells.most_efforts
        self.set_arrays(
            least_effort=np.where(at_cap, cells.most_efforts, 0.0), ceiling=np.where(at_cap, 1.0, cells.ceilings)
        )


def obeys_race(cells: RaceCells, log_survival: Floats) -> bool:
    """Whether every cell takes the stock as near to its ceiling as the cap on effort allows."""
    before = np.append(0.0, log_survival[:-1])
    expected = np.clip(cells.ceilings, before - cells.most_efforts, before)
    return bool(np.allclose(log_survival, expected, rtol=0, atol=1e-8))
