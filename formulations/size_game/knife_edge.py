"""One effort on all fish from a first size on: the sole owner's optimum, or the players' first-order conditions.

Payoffs are integrals from the first size, of curves that may be tables or have jumps. So the first size moves within a
narrow window, where a polynomial stands for each curve; beyond it the curves are folded into the weights of a
quadrature. Both are Params, and a search around the model moves the window until it holds the answer.
"""

from collections.abc import Hashable

import pyomo.core as pyo

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.size_game.parameters import SizeGameParameters

from . import equations
from .params import KnifeEdgeParams, knife_edge_values
from .quadrature import CURVES, WindowFit


class KnifeEdge(Formulation[SizeGameParameters]):
    @classmethod
    def structure(cls, parameters: SizeGameParameters) -> Hashable:
        return ()

    @classmethod
    def param_values(cls, parameters: SizeGameParameters) -> ParamValues:
        return knife_edge_values(parameters)

    def write(self) -> None:
        model, params = self.model, KnifeEdgeParams.of(self.model)
        model.first_size = pyo.Var(bounds=(params.low, params.high))
        model.effort = pyo.Var(bounds=(params.least_effort, params.most_effort))
        model.later = pyo.Var([*CURVES, "net_moment"])  # integrals over the life of a fish of the first size
        numbers = equations.numbers_at_first_size(model, params)
        own_effort = params.share * model.effort

        equations.add_lifetime_integrals(model, params)
        equations.add_fleet_totals(model, params, numbers, own_effort)
        equations.add_quota(model, params)
        equations.add_first_order_conditions(model, params, numbers, own_effort)
        equations.add_knife_edge_objective(model, params)

    def set_window(self, fit: WindowFit) -> None:
        values: ParamValues = {"low": fit.low, "high": fit.high, "node": dict(enumerate(fit.nodes.tolist()))}
        for curve, weights, coefficients in zip(CURVES, fit.weights.tolist(), fit.coefficients.tolist(), strict=True):
            values[f"{curve}_at_node"] = dict(enumerate(weights))
            values[f"{curve}_in_window"] = dict(enumerate(coefficients))
        self.set(values)
