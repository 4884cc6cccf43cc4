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

_RADAU_WEIGHTS = (16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9


class Answer(NamedTuple):
    """Prices are d objective / d something, in money of time 0."""

    objective: float
    depletion: Floats  # at the elements' edges
    levels: Floats
    mean_efforts: Floats
    stock_prices: Floats  # of depletion, just after each edge but the last
    floor_prices: Floats  # of the bound on depletion, at each edge
    cap_prices: Floats  # of `other_cap`, by element and side


class Path(BiomassFormulation):
    @classmethod
    def structure(cls, problem: Biomass) -> Hashable:
        return super().structure(problem), problem.grid, problem.objective.maximize, problem.limits.min_biomass is None

    @classmethod
    def parameters(cls, problem: Biomass) -> Parameters:
        blank = dict.fromkeys(range(problem.grid.elements or 0), 0.0)
        given = {
            "initial": problem._initial,
            "years": problem.objective.years,
            "salvage_value": 0.0,
            "salvage_price": 0.0,
        }
        return super().parameters(problem) | given | dict.fromkeys(("begins", "lasts", "by_catch", "smoothing"), blank)

    def write(self) -> None:
        model, count = self.model, len(self.model.begins)
        model.elements, model.steps = pyo.Set(initialize=range(count)), dae.ContinuousSet(initialize=range(count + 1))
        model.depletion = pyo.Var(model.steps)
        model.change = dae.DerivativeVar(model.depletion)
        if self.problem.grid.method == "collocation":
            Collocation_Discretization_Transformation().apply_to(model, nfe=count, ncp=3, scheme="LAGRANGE-RADAU")
            self._weights, self._from_start = _RADAU_WEIGHTS, model.steps.get_discretization_info()["adot"][0][1:]
        else:
            Finite_Difference_Transformation().apply_to(model, nfe=count, scheme="BACKWARD")
            self._weights, self._from_start = (1.0,), [-1.0]  # type: ignore[assignment]
        model.points = pyo.Set(initialize=list(model.steps)[1:])
        element = {point: at // len(self._weights) for at, point in enumerate(model.points)}
        self._write_controls(element)
        model.start = pyo.Constraint(expr=equal(model.depletion[0], pyo.log(model.initial / model.capacity)))
        spans = {k: model.years * model.lasts[k] for k in model.elements}
        model.dynamics = pyo.Constraint(
            model.points,
            rule=lambda m, s: (
                m.change[s] == spans[element[s]] * (self.growth(pyo.exp(m.depletion[s])) - m.catchability * m.effort[s])
            ),
        )
        if self.problem.limits.min_biomass is not None:  # within an element the stock moves one way
            floor = pyo.log(model.min_biomass / model.capacity)
            model.floor = pyo.Constraint(range(1, count + 1), rule=lambda m, k: m.depletion[k] >= floor)
        self._write_objective(element, spans)

    def _write_controls(self, element: dict[float, int]) -> None:
        model = self.model
        catch_cap = model.max_catch / (model.catchability * model.capacity)

        def cap(by_catch: Any) -> Any:
            return by_catch * catch_cap + (1 - by_catch) * model.max_effort

        model.level = pyo.Var(model.elements, bounds=lambda m, k: (0, cap(m.by_catch[k])))
        model.other_cap = pyo.Constraint(
            model.elements,
            [0, 1],
            rule=lambda m, k, side: (
                m.level[k] * pyo.exp((1 - 2 * m.by_catch[k]) * m.depletion[k + side]) <= cap(1 - m.by_catch[k])
            ),
        )
        model.biomass = pyo.Expression(model.steps, rule=lambda m, s: m.capacity * pyo.exp(m.depletion[s]))
        model.effort = pyo.Expression(
            model.points, rule=lambda m, s: m.level[element[s]] * pyo.exp(-(m.by_catch[element[s]] * m.depletion[s]))
        )
        model.catch = pyo.Expression(model.points, rule=lambda m, s: m.catchability * m.effort[s] * m.biomass[s])
        model.profit = pyo.Expression(model.points, rule=lambda m, s: self.profit(m.catch[s], m.effort[s]))
        model.time = pyo.Expression(
            model.points, rule=lambda m, s: m.years * (m.begins[element[s]] + (s - element[s]) * m.lasts[element[s]])
        )

    def _write_objective(self, element: dict[float, int], spans: dict[int, Any]) -> None:
        model = self.model
        gain = model.profit if self.problem.objective.maximize == "profit" else model.catch
        weights = self._weights * len(spans)
        flow = pyo.quicksum(
            weight * spans[element[s]] * pyo.exp(-model.discount_rate * model.time[s].expr) * gain[s]
            for s, weight in zip(model.points, weights, strict=True)
        )
        left = model.salvage_value + model.salvage_price * model.biomass[len(spans)]
        model.present_value = pyo.Expression(expr=flow + pyo.exp(-model.discount_rate * model.years) * left)
        model.roughness = pyo.Expression(
            expr=pyo.quicksum(
                model.smoothing[k] * (model.depletion[k + 1] - model.depletion[k]) ** 2 for k in model.elements
            )
        )
        model.objective = pyo.Objective(expr=model.present_value - model.roughness, sense=pyo.maximize)

    def place(self, times: Floats, by_catch: Floats, curvature: float) -> None:
        """Sets the mesh. `curvature` is that of the yearly gain in depletion, at the singular stock.

        With level controls, the stock overshoots the singular one in turn from either side. A penalty of curvature x
        span x step^2 / 12 just cancels that; it is zero on the singular arc, and of second order elsewhere.
        """
        spans, discount = np.diff(times), np.exp(-self.problem.objective.discount_rate * (times[1:] + times[:-1]) / 2)
        smoothing = 1.02 / 12 * curvature * spans * discount * (self.problem.grid.method == "collocation")
        self.set_arrays(begins=times[:-1] / times[-1], lasts=spans / times[-1], by_catch=by_catch, smoothing=smoothing)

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
        return Answer(result.objective + roughness, edges, levels, mean_efforts, stock_prices, floor, cap_prices)
