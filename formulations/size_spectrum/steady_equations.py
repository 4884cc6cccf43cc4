"""What a steady state has besides the step in `equations`: its calibration, what is held, and its objective."""

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.grid import Calibration
from optfish.solvers.aliases import Expression, Model

from .params import SteadyParams


def add_calibration(model: Model, params: SteadyParams) -> None:
    """The recruits' level c and exponent e, and the volume. Their bounds are equal unless they are being fitted."""
    model.calibrated = pyo.Var(
        Calibration._fields, bounds=lambda _, key: (params.min_calibrated[key], params.max_calibrated[key])
    )


def add_recruitment(model: Model, asymptotic_weights: Floats) -> None:
    """N[i, 0] = c W[i]^e / sum of W^e, in logarithms. The dual is the value of a class's recruits."""
    level, exponent = model.calibrated["recruit_level"], model.calibrated["recruit_exponent"]
    log_weights = [np.log(weight / asymptotic_weights[0]).item() for weight in asymptotic_weights]
    model.log_recruits = pyo.Var(model.classes)
    model.recruit_sum = pyo.Var()
    model.recruit_sum_equation = pyo.Constraint(
        expr=pyo.exp(model.recruit_sum) == sum(pyo.exp(exponent * log_weight) for log_weight in log_weights)
    )
    model.recruitment = pyo.Constraint(
        model.classes, rule=lambda m, i: m.log_recruits[i] == pyo.log(level) + exponent * log_weights[i] - m.recruit_sum
    )


def add_held_catch(model: Model, params: SteadyParams) -> None:
    """Y[s] = share x target[s], for a fleet whose yield is held. The dual is the value of a tonne more of it.

    The share is under 1 only to ask how much of the targets can be had.
    """

    def held_catch(_: Model, s: str) -> Expression:
        return -params.catch_slack[s], model.catch[s] - model.share * params.catch_target[s], params.catch_slack[s]

    model.share = pyo.Var(bounds=(params.min_share, 1))
    model.held_catch = pyo.Constraint(model.fleets, rule=held_catch)


def add_zero_margin(model: Model, params: SteadyParams) -> None:
    """V[s] / B[s] - A B[s]^-gamma - tax = 0, for a fleet under open access: a tonne just pays for itself."""

    def margin(_: Model, s: str) -> Expression:
        unit_cost = params.cost_level[s] * model.stock[s] ** -params.stock_elasticity[s]
        return model.value[s] / model.stock[s] - unit_cost - params.tax[s]

    model.margin = pyo.Expression(model.fleets, rule=margin)
    model.no_margin = pyo.Constraint(
        model.fleets, rule=lambda m, s: (-params.margin_slack[s], m.margin[s], params.margin_slack[s])
    )


def add_misfit(model: Model, params: SteadyParams) -> None:
    """The weighted squares of the relative errors in the stocks B and the mean prices V / B."""
    model.misfit = pyo.Expression(
        expr=sum(
            params.stock_weight[s] * (model.stock[s] / params.stock_today[s] - 1) ** 2
            + params.price_weight[s] * (model.value[s] / model.stock[s] / params.price_today[s] - 1) ** 2
            for s in model.fleets
        )
    )


def add_objective(model: Model, params: SteadyParams) -> None:
    """Weighted rents and catches, plus the share of the targets, less the misfit. The weights say which counts."""
    gain = sum(params.rent_weight[s] * model.rent[s] + params.catch_weight[s] * model.catch[s] for s in model.fleets)
    model.objective = pyo.Objective(expr=gain + params.share_weight * model.share - model.misfit, sense=pyo.maximize)
