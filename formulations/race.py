"""The race to fish along an axis of size, which the size game and open access by body mass share.

Effort enters wherever revenue exceeds its cost. So the stock is the largest that stays under the ceiling at which
fishing just pays, which is a linear program. Its duals are not prices.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.solvers.aliases import Component, Expression, Model

from .base import ParamValues, equal


@dataclass(frozen=True)
class RaceParams:
    """The model's Params, each by cell."""

    least_effort: Component
    ceiling: Component  # on log survival at the cell's end

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(least_effort=model.least_effort, ceiling=model.ceiling)


def race_param_values(cell_count: int) -> ParamValues:
    """Zeros, until a solve sets them for its grid and prices."""
    zeros = dict.fromkeys(range(cell_count), 0.0)
    return {"least_effort": zeros, "ceiling": zeros}


def break_even_log_survival(revenue_over_cost: Floats) -> Floats:
    """The ceiling, from the ratio for the unfished stock. Where fishing is far from paying, any slack one serves."""
    return -np.log(np.maximum(revenue_over_cost, 0.1))


def write_race(model: Model, params: RaceParams, cell_count: int) -> None:
    model.cells = pyo.Set(initialize=range(cell_count))
    model.effort = pyo.Var(model.cells, bounds=lambda _, j: (params.least_effort[j], None))
    model.log_survival = pyo.Var(model.cells, bounds=lambda _, j: (None, params.ceiling[j]))  # at the cell's end
    add_log_survival(model)
    model.objective = pyo.Objective(expr=pyo.quicksum(model.log_survival.values()), sense=pyo.maximize)


def add_log_survival(model: Model) -> None:
    """ln S[j] = ln S[j-1] - F[j], from ln S = 0. Survival S is the fished stock over the unfished."""

    def dynamics(_: Model, j: int) -> Expression:
        before = model.log_survival[j - 1] if j else 0
        return equal(model.log_survival[j], before - model.effort[j])

    model.dynamics = pyo.Constraint(model.cells, rule=dynamics)
