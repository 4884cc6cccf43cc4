"""The sole owner's equations for a stock by body mass. Those of open access are in `formulations.race`.

S[j] is survival at the start of cell j: the flux of fish through that mass, over the unfished flux. T[j] is the part
of it that is taken, at the cell's middle. B is spawning biomass over the unfished.
"""

import pyomo.core as pyo

from optfish.formulations.base import equal
from optfish.solvers.aliases import Expression, Model

from .params import OwnerParams


def add_spawning_biomass(model: Model, params: OwnerParams) -> None:
    """B = sum over j of spawning weight[j] S[j]."""
    total = pyo.quicksum(params.spawning_weight[j] * model.survival[j] for j in model.edges)
    model.spawners = pyo.Constraint(expr=model.spawning == total)


def add_survival(model: Model, params: OwnerParams) -> None:
    """S[j+1] = S[j] - T[j], from S[0] = R(B). Its dual is the value of the unfished flux through that mass."""

    def dynamics(_: Model, j: int) -> Expression:
        arriving = model.survival[j - 1] - model.taken[j - 1] if j else params.recruitment(model.spawning)
        return equal(model.survival[j], arriving)

    model.dynamics = pyo.Constraint(model.edges, rule=dynamics)


def add_objective(model: Model, params: OwnerParams, pays_for_effort: bool) -> None:
    """The sum over j of gain[j] T[j]; for profit, less cost[j] F[j], where F[j] = -ln(1 - T[j] / S[j])."""
    terms = [params.gain_if_all[j] * model.taken[j] for j in model.cells]
    if pays_for_effort:
        terms += [params.effort_cost[j] * pyo.log(1 - model.taken[j] / model.survival[j]) for j in model.cells]
    model.gain = pyo.Expression(expr=pyo.quicksum(terms))
    model.objective = pyo.Objective(expr=model.gain, sense=pyo.maximize)
