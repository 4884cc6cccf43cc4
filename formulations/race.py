"""Open access along an axis of size, which the size game and open access by body mass share."""

from typing import Any

import pyomo.core as pyo

from .base import equal


def write_race(model: Any, count: int) -> None:
    """The largest stock that stays under the model's `ceiling`, at which fishing just pays. A linear program."""
    model.cells = pyo.Set(initialize=range(count))
    model.effort = pyo.Var(model.cells, bounds=lambda m, j: (m.least_effort[j], None))
    model.log_survival = pyo.Var(model.cells, bounds=lambda m, j: (None, m.ceiling[j]))  # at the cell's end
    model.dynamics = pyo.Constraint(
        model.cells, rule=lambda m, j: equal(m.log_survival[j], (m.log_survival[j - 1] if j else 0) - m.effort[j])
    )
    model.objective = pyo.Objective(expr=pyo.quicksum(model.log_survival.values()), sense=pyo.maximize)
