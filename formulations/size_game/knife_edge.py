"""One effort on all fish from a first size on: the sole owner's optimum, or the players' first-order conditions.

Payoffs are integrals from the first size, of curves that may be tables or have jumps. So the first size moves within a
narrow window, where a polynomial stands for each curve; beyond it the curves are folded into the weights of a
quadrature. Both are parameters, which `place` sets, and `optfish.solving` moves the window until it holds the answer.
"""

from collections.abc import Callable, Hashable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.polynomial import chebyshev, legendre, polynomial

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.size_game.declaration import SizeGame

CURVES = ("net", "value", "quota", "weight")  # of one fish; `net` is after quota price and tax
_DEGREE, _PANELS, _ORDER = 5, 15, 6
_REACH = 55.0  # mean lives; later fish count for nothing
_FITTED = chebyshev.chebpts1(_DEGREE + 1)
_TESTED = np.linspace(-1, 1, 12)
_FIT = np.linalg.inv(polynomial.polyvander(_FITTED, _DEGREE))
_MISFIT = polynomial.polyvander(_TESTED, _DEGREE) @ _FIT
_NODES, _FINE = legendre.leggauss(_ORDER)[0], legendre.leggauss(8)
_BASIS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))


class Placement(NamedTuple):
    sizes: Floats  # typical of the integral of each curve
    misfit: float  # of the polynomials, relative to the fish caught


class KnifeEdge(Formulation[SizeGame]):
    @classmethod
    def structure(cls, problem: SizeGame) -> Hashable:
        return ()

    @classmethod
    def param_values(cls, problem: SizeGame) -> ParamValues:
        cohort, nodes = problem._cohort, range(_PANELS * _ORDER)
        return {
            "recruits": cohort.recruits,
            "recruit_size": cohort.start,
            "natural_mortality": cohort.mortality,
            "cost_per_effort": problem.cost.per_effort,
            "cost_per_effort_squared": problem.cost.per_effort_squared,
            "share": problem._share,
            **dict.fromkeys(("low", "high", "least_effort", "most_effort", "quota"), 0.0),
            **dict.fromkeys(("weight_on_profit", "weight_on_size", "weight_on_effort"), 0.0),
            "node": dict.fromkeys(nodes, 0.0),
            **{f"{curve}_at_node": dict.fromkeys(nodes, 0.0) for curve in CURVES},
            **{f"{curve}_in_window": dict.fromkeys(range(_DEGREE + 1), 0.0) for curve in CURVES},
        }

    def write(self) -> None:
        model = self.model
        model.first_size = size = pyo.Var(bounds=(model.low, model.high))
        model.effort = effort = pyo.Var(bounds=(model.least_effort, model.most_effort))
        model.later = pyo.Var([*CURVES, "net_moment"])  # integrals over the life of a fish of the first size
        self._write_integrals()
        alive = model.recruits * pyo.exp(-model.natural_mortality * (size - model.recruit_size))
        own = model.share * effort
        cost = (model.cost_per_effort + model.cost_per_effort_squared * own) * effort
        model.profit = pyo.Expression(expr=effort * alive * model.later["net"] - cost)
        model.rent = pyo.Expression(expr=effort * alive * model.later["value"] - cost)
        model.catch = pyo.Expression(expr=effort * alive * model.later["weight"])
        model.quota_used = pyo.Expression(expr=effort * alive * model.later["quota"])
        model.within_quota = pyo.Constraint(expr=model.quota_used <= model.quota)

        # One player's first-order conditions: equations 4a and 4b of Diekert (2012).
        model.gain_from_earlier = pyo.Expression(expr=self._in_window("net", size) - own * model.later["net"])
        marginal_cost = model.cost_per_effort + 2 * model.cost_per_effort_squared * own
        model.gain_from_more = pyo.Expression(
            expr=alive * (model.later["net"] - own * model.later["net_moment"]) - marginal_cost
        )
        unrest = (model.weight_on_size * model.gain_from_earlier) ** 2 + (
            model.weight_on_effort * model.gain_from_more
        ) ** 2
        model.objective = pyo.Objective(expr=model.weight_on_profit * model.profit - unrest, sense=pyo.maximize)

    def _in_window(self, curve: str, size: Any) -> Any:
        model = self.model
        across = (2 * size - (model.low + model.high)) / (model.high - model.low)
        *lower, top = model.component(f"{curve}_in_window").values()
        return reduce(lambda total, coefficient: total * across + coefficient, reversed(lower), top)

    def _write_integrals(self) -> None:
        model = self.model
        mortality, rest = model.natural_mortality + model.effort, model.high - model.first_size
        points, weights = (array.tolist() for array in legendre.leggauss(4))
        waits = [rest * ((1 + point) / 2) for point in points] + [
            node - model.first_size for node in model.node.values()
        ]
        chances = [pyo.exp(-mortality * wait) for wait in waits]

        def terms(curve: str) -> list[Any]:
            near = [
                weight / 2 * rest * self._in_window(curve, model.first_size + wait)
                for weight, wait in zip(weights, waits, strict=False)
            ]
            return [*near, *model.component(f"{curve}_at_node").values()]

        def integral(_: Any, name: str) -> Any:
            factors = (
                [wait * chance for wait, chance in zip(waits, chances, strict=True)]
                if name == "net_moment"
                else chances
            )
            pairs = zip(terms(name.removesuffix("_moment")), factors, strict=True)
            return model.later[name] == pyo.quicksum([term * factor for term, factor in pairs])

        model.integrals = pyo.Constraint(model.later.index_set(), rule=integral)

    def place(
        self, curves: Callable[[Floats], Floats], breaks: Floats, low: float, high: float, effort: float
    ) -> Placement:
        """Fits the window and the quadrature to `curves`, which stacks those of CURVES, for about this effort."""
        cohort = self.parameters._cohort
        mortality = cohort.mortality + effort
        edges = high + min(cohort.end - high, _REACH / mortality) * np.linspace(0, 1, _PANELS + 1) ** 3
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        nodes = (middles[:, None] + halves[:, None] * _NODES).ravel()

        # A node's weight is the integral of the curve times that node's Lagrange polynomial, piece by smooth piece.
        cuts = np.sort(np.append(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])]))
        panel = np.minimum(np.searchsorted(edges, cuts[:-1], side="right") - 1, _PANELS - 1)
        spans = np.diff(cuts)[:, None] / 2
        fine = cuts[:-1, None] + spans * (1 + _FINE[0])
        window = np.clip((low + high) / 2 + (high - low) / 2 * np.append(_FITTED, _TESTED), low, high)
        values = curves(np.append(window, fine))
        across = (fine - middles[panel, None]) / np.maximum(halves[panel, None], 1e-300)
        weighted = values[:, len(window) :].reshape(len(CURVES), *fine.shape) * spans * _FINE[1]
        weights: Any = np.zeros((_PANELS, len(CURVES), _ORDER))
        np.add.at(weights, panel, np.einsum("cpf,pfn->pcn", weighted, legendre.legvander(across, _ORDER - 1) @ _BASIS))
        weights = weights.transpose(1, 0, 2).reshape(len(CURVES), -1)

        fitted, tested = values[:, : len(_FITTED)], values[:, len(_FITTED) : len(window)]
        numbers: ParamValues = {"low": low, "high": high, "node": dict(enumerate(nodes.tolist()))}
        for curve, at_nodes, coefficients in zip(CURVES, weights.tolist(), (fitted @ _FIT.T).tolist(), strict=True):
            numbers |= {
                f"{curve}_at_node": dict(enumerate(at_nodes)),
                f"{curve}_in_window": dict(enumerate(coefficients)),
            }
        self.set(numbers)
        sizes = np.abs(weights) @ np.exp(-mortality * (nodes - high)) + np.abs(tested).max(axis=1) * (high - low)
        sizes = np.where(sizes > 0, sizes, 1.0)
        return Placement(sizes, float((np.abs(fitted @ _MISFIT.T - tested).max(axis=1) / (sizes * mortality)).max()))

    def numbers_at(self, sizes: Floats, first_size: float, effort: float) -> Floats:
        model = self.model
        dying = model.natural_mortality.value * (sizes - model.recruit_size.value) + effort * np.maximum(
            sizes - first_size, 0
        )
        return np.asarray(model.recruits.value * np.exp(-dying))
