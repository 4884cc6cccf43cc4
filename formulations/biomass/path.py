"""The optimal path of a biomass in continuous time, discretised by Pyomo.DAE.

The state is depletion, the log of biomass over capacity. The continuous set counts elements, whose lengths in years are
parameters, so that the mesh can move without a new model. In each element either effort is level, or the catch is.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo import dae
from pyomo.dae.plugins.colloc import Collocation_Discretization_Transformation
from pyomo.dae.plugins.finitedifference import Finite_Difference_Transformation

from ...arrays import Floats
from ...problems.biomass import Biomass
from ...solvers import Result
from ..base import Parameters, equal
from .equations import BiomassFormulation

_WEIGHTS = {"collocation": ((16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9), "finite_difference": (1.0,)}


class Answer(NamedTuple):
    """Prices are d objective / d something, in money of time 0."""

    objective: float
    depletion: Floats  # at the elements' edges
    levels: Floats
    mean_efforts: Floats
    stock_prices: Floats  # of depletion, just after each edge but the last
    floor_prices: Floats  # of the bound on depletion, at each edge
    cap_prices: Floats  # of `other_cap`, by element and side
    limit_prices: dict[str, float]


class Path(BiomassFormulation):
    @classmethod
    def structure(cls, problem: Biomass) -> Hashable:
        return super().structure(problem), problem.grid, problem.objective.maximize, problem.limits.min_biomass is None

    @classmethod
    def parameters(cls, problem: Biomass) -> Parameters:
        count, order = problem.grid.elements or 0, len(_WEIGHTS[problem.grid.method])
        given = {"initial": problem._initial, "last_discount": 0.0, "salvage_value": 0.0, "salvage_price": 0.0}
        by_element = ("span", "by_catch", "turn", "level_cap", "side_cap", "smoothing")
        blanks: Parameters = dict.fromkeys(by_element, dict.fromkeys(range(count), 0.0))
        blanks |= dict.fromkeys(("point_time", "point_weight"), dict.fromkeys(range(count * order), 0.0))
        return super().parameters(problem) | given | blanks

    def numbers_for(self, problem: Biomass) -> Parameters:
        """On the present mesh, stretched to the problem's horizon."""
        shared, rate = self.parameters(problem), problem.objective.discount_rate
        (fractions, by_catch, smoothing), method = self._mesh, problem.grid.method
        times = fractions * problem.objective.years
        spans, points = np.diff(times), np.array(list(self.model.points), float)
        at = np.interp(points, np.arange(len(times)), times)
        caps: Any = shared["max_effort"], shared["max_catch"] / (problem.harvest.catchability * problem.stock.capacity)  # type: ignore[operator]
        arrays = {
            "span": spans,
            "by_catch": by_catch,
            "turn": 1 - 2 * by_catch,
            "smoothing": smoothing,
            "point_time": at,
        }
        arrays |= {"level_cap": np.where(by_catch, *caps[::-1]), "side_cap": np.where(by_catch, *caps)}
        arrays["point_weight"] = np.outer(spans, _WEIGHTS[method]).ravel() * np.exp(-rate * at)
        numbers: Parameters = {name: dict(enumerate(array.tolist())) for name, array in arrays.items()}
        ends = {
            "last_discount": float(np.exp(-rate * times[-1])),
            "salvage_value": self._salvage[0],
            "salvage_price": self._salvage[1],
        }
        return shared | numbers | ends

    def write(self) -> None:
        model, count = self.model, len(self.model.span)
        model.elements, model.steps = pyo.Set(initialize=range(count)), dae.ContinuousSet(initialize=range(count + 1))
        model.depletion = pyo.Var(model.steps)
        model.change = dae.DerivativeVar(model.depletion)
        if self.problem.grid.method == "collocation":
            Collocation_Discretization_Transformation().apply_to(model, nfe=count, ncp=3, scheme="LAGRANGE-RADAU")
            self._from_start = model.steps.get_discretization_info()["adot"][0][1:]
        else:
            Finite_Difference_Transformation().apply_to(model, nfe=count, scheme="BACKWARD")
            self._from_start = [-1.0]
        self._weights = _WEIGHTS[self.problem.grid.method]
        model.points = pyo.Set(initialize=list(model.steps)[1:])
        element = {point: at // len(self._weights) for at, point in enumerate(model.points)}
        self._write_controls(element)
        model.start = pyo.Constraint(expr=equal(model.depletion[0], pyo.log(model.initial / model.capacity)))
        model.dynamics = pyo.Constraint(
            model.points,
            rule=lambda m, s: (
                m.change[s]
                == m.span[element[s]] * (self.growth(pyo.exp(m.depletion[s])) - m.catchability * m.effort[s])
            ),
        )
        if self.problem.limits.min_biomass is not None:  # within an element the stock moves one way
            floor = pyo.log(model.min_biomass / model.capacity)
            model.floor = pyo.Constraint(range(1, count + 1), rule=lambda m, k: m.depletion[k] >= floor)
        self._write_objective()

    def _write_controls(self, element: dict[float, int]) -> None:
        model = self.model
        model.level = pyo.Var(model.elements, bounds=lambda m, k: (0, m.level_cap[k]))
        model.other_cap = pyo.Constraint(  # on the catch where effort is level, and the reverse
            model.elements,
            [0, 1],
            rule=lambda m, k, side: m.level[k] * pyo.exp(m.turn[k] * m.depletion[k + side]) <= m.side_cap[k],
        )
        model.biomass = pyo.Expression(model.steps, rule=lambda m, s: m.capacity * pyo.exp(m.depletion[s]))
        model.effort = pyo.Expression(
            model.points, rule=lambda m, s: m.level[element[s]] * pyo.exp(-(m.by_catch[element[s]] * m.depletion[s]))
        )
        model.catch = pyo.Expression(model.points, rule=lambda m, s: m.catchability * m.effort[s] * m.biomass[s])
        model.profit = pyo.Expression(model.points, rule=lambda m, s: self.profit(m.catch[s], m.effort[s]))
        times = dict(zip(model.points, model.point_time.values(), strict=True))
        model.time = pyo.Expression(model.points, rule=lambda _, s: times[s])

    def _write_objective(self) -> None:
        model = self.model
        gain = model.profit if self.problem.objective.maximize == "profit" else model.catch
        flow = pyo.quicksum(
            weight * one for weight, one in zip(model.point_weight.values(), gain.values(), strict=True)
        )
        left = model.salvage_value + model.salvage_price * model.biomass[len(model.elements)]
        model.present_value = pyo.Expression(expr=flow + model.last_discount * left)
        model.roughness = pyo.Expression(
            expr=pyo.quicksum(
                model.smoothing[k] * (model.depletion[k + 1] - model.depletion[k]) ** 2 for k in model.elements
            )
        )
        model.objective = pyo.Objective(expr=model.present_value - model.roughness, sense=pyo.maximize)

    def place(self, times: Floats, by_catch: Floats, curvature: Floats, salvage: tuple[float, float]) -> None:
        """Sets the mesh and the terminal value. `curvature` is that of the gain in depletion, at the singular stock.

        With level controls, the stock overshoots the singular one in turn from either side. A penalty of curvature x
        span x step^2 / 12 just cancels that; it is zero on the singular arc, and of second order elsewhere.
        """
        spans, discount = np.diff(times), np.exp(-self.problem.objective.discount_rate * (times[1:] + times[:-1]) / 2)
        smoothing = 1.02 / 12 * curvature * spans * discount * (self.problem.grid.method == "collocation")
        self._mesh, self._salvage = (times / times[-1], by_catch, smoothing), salvage
        self.set(self.numbers_for(self.problem))

    def by_variable(self, depletion: Floats, levels: Floats) -> list[tuple[Any, Any]]:
        """From values at the edges, and by element."""
        model, steps = self.model, np.array(list(self.model.steps), float)
        change = np.append(0.0, np.diff(depletion).repeat(len(self._weights)))
        return [
            (model.depletion, np.interp(steps, np.arange(len(depletion)), depletion)),
            (model.change, change),
            (model.level, levels),
        ]

    def stages(self) -> list[tuple[Any, Any]]:
        model = self.model
        stage = np.append(0, np.arange(len(model.elements)).repeat(len(self._weights)))
        return [(model.depletion, stage), (model.change, stage), (model.level, np.arange(len(model.elements)))]

    def read(self, result: Result, by_catch: Floats) -> Answer:
        model, order = self.model, len(self._weights)
        depletion, levels = result.value(model.depletion), result.value(model.level)
        edges = depletion[::order]
        smoothing = np.array([weight.value for weight in model.smoothing.values()])
        roughness = smoothing @ np.diff(edges) ** 2
        mean_efforts = levels * (np.exp(-by_catch[:, None] * depletion[1:].reshape(-1, order)) @ self._weights)
        stock_prices = result.dual(model.change_disc_eq).reshape(-1, order) @ self._from_start
        stock_prices += 2 * smoothing * np.diff(edges)  # a shift of the whole later path is no rougher
        floor = np.append(0.0, result.dual(model.floor)) if model.component("floor") is not None else 0 * edges
        cap_prices = result.dual(model.other_cap).reshape(-1, 2)
        on_level, on_sides = np.maximum(result.bound_dual(model.level), 0.0), cap_prices.sum(axis=1)
        limit_prices = {
            "max_effort": np.where(by_catch, on_sides, on_level).sum(),
            "max_catch": np.where(by_catch, on_level, on_sides).sum()
            / (model.catchability.value * model.capacity.value),
            "min_biomass": floor.sum() / (model.min_biomass.value or 1.0),
        }
        return Answer(
            result.objective + roughness, edges, levels, mean_efforts, stock_prices, floor, cap_prices, limit_prices
        )
