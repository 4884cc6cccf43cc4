"""The values and duals of a solver's result, as arrays by year in the user's units."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.outcome import LimitPrices, Outcome, Slopes
from optfish.solvers import Result
from optfish.solvers.aliases import Component

from .path import PathFormulation


def read_outcome(formulation: PathFormulation, result: Result) -> Outcome:
    variables = [formulation.model.effort, *(variable for variable, _ in formulation.definitions())]
    return Outcome(*(_by_year(formulation, result.value(variable)) for variable in variables))


def read_slopes(formulation: PathFormulation, result: Result) -> Slopes:
    model = formulation.model
    duals = result.bound_dual(model.effort), result.dual(model.dynamics), result.dual(model.fishing)
    return Slopes(*(_by_year(formulation, dual) for dual in duals))


def read_limit_prices(formulation: PathFormulation, result: Result) -> LimitPrices:
    model, fishery = formulation.model, formulation.parameters

    def prices(constraint: Component, limits: Floats) -> Floats:
        duals = np.zeros(limits.shape)
        if len(constraint):
            duals[~np.isnan(limits)] = result.dual(constraint)
        return duals

    return LimitPrices(
        min_ssb=prices(model.ssb_floor, fishery.ssb_floors),
        max_catch=prices(model.catch_cap, fishery.yearly.max_catch),
        min_present_value=prices(model.value_floor, fishery.min_present_value),
    )


def _by_year(formulation: PathFormulation, values: Floats) -> Floats:
    return values.reshape(formulation.parameters.model_years, -1)
