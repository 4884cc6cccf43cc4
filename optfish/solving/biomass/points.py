"""The steady states of a biomass: the discounted optimum, MSY, MEY and open access."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...errors import InfeasibleError, NotSolvedError
from ...formulations.biomass.steady_state import SteadyState
from ...simulation.biomass import Simulator
from ...solvers.run import Hints
from ..workspace import Workspace

_VANISHED = 1e-9  # biomass, relative to capacity
_SCANNED = np.concatenate([np.linspace(1, 0.02, 981), np.geomspace(0.02, _VANISHED, 200)[1:]])


class Point(NamedTuple):
    biomass: float
    effort: float
    catch: float
    profit: float
    gain: float
    shadow_price: float
    limit_prices: dict[str, float]
    extinct: bool  # `biomass` is then the least that the model takes


class SteadyStates:
    def __init__(self, simulator: Simulator, workspace: Workspace) -> None:
        self._simulator, self._problem, self._workspace = simulator, simulator.problem, workspace
        self._formulation, self._solver = workspace.prepare(SteadyState, self._problem)
        self._stocks = self._problem.stock.capacity * _SCANNED
        self._efforts = np.maximum(simulator.holding_effort(self._stocks), 0.0)
        self.iterations: list[int | None] = []

    def golden_rule(self) -> Point:
        """The largest stock from which it does not pay, or is not allowed, to fish further down."""
        problem, limits, simulator = self._problem, self._problem.limits, self._simulator
        if (limits.min_biomass or 0.0) > problem.stock.capacity:
            raise InfeasibleError(
                f"limits.min_biomass = {limits.min_biomass:g} is above the capacity, so it fails in the long run even "
                "without fishing. Lower it."
            )
        barred = (self._efforts > problem._max_effort) | (self._stocks < (limits.min_biomass or 0.0))
        barred |= simulator.catch(self._stocks, self._efforts) > (limits.max_catch or np.inf)
        stops = np.flatnonzero(barred | (simulator.steady_values(self._stocks)[0] <= 0))
        at = int(stops[0]) if len(stops) else len(self._stocks) - 1
        profit = problem.objective.maximize == "profit"
        settings = {"weight_on_profit": profit, "weight_on_catch": not profit}
        settings |= {"min_biomass": max(limits.min_biomass or 0.0, self._stocks[-1])}  # type: ignore[dict-item]
        anchor, tried = float(self._stocks[max(at - 1, 0) if barred[at] else at]), list[tuple[float, float]]()
        for _ in range(30):
            point = self._solve(anchor, settings, simulator.gross(anchor, problem._usual_effort) or 1.0)
            tried.append((anchor, point.biomass - anchor))
            if abs(tried[-1][1]) * problem.objective.discount_rate <= 1e-9 * anchor * problem.stock.growth_rate:
                return point
            (before, wish_before), (_, wish) = tried[max(len(tried) - 2, 0)], tried[-1]
            secant = wish * (anchor - before) / (wish_before - wish) if wish != wish_before else wish
            anchor = float(np.clip(anchor + secant, max(anchor / 2, settings["min_biomass"]), problem.stock.capacity))
        raise NotSolvedError("The search for the steady state did not settle. Check the curves of growth and demand.")

    def references(self) -> dict[str, Point]:
        """Free of limits. Open access is where the variable profit is gone; with free effort there may be none."""
        problem, simulator, stocks = self._problem, self._simulator, self._stocks
        free = {"discount_rate": 0.0, "min_biomass": stocks[-1], "max_effort": np.inf, "max_catch": np.inf}
        catches = simulator.catch(stocks, self._efforts)
        points = {"msy": self._solve(stocks[catches.argmax()], free | {"weight_on_catch": 1.0}, catches.max())}
        if problem.price is not None:
            profits = simulator.profit(stocks, self._efforts) + problem.cost.fixed
            money = (
                problem._price * catches.max() + problem.cost.per_effort * problem._usual_effort
                or np.ptp(profits)
                or 1.0
            )
            points["mey"] = self._solve(stocks[profits.argmax()], free | {"weight_on_profit": 1.0}, money)
            losing = np.flatnonzero(profits[1:] <= 0) + 1
            if len(losing) and losing[0] > 1:
                stake = problem._price * catches[losing[0]]
                points["open_access"] = self._solve(stocks[losing[0]], free | {"weight_on_entry": 1 / stake}, 1.0)
            elif len(losing) and points["mey"].effort < 1e-6 * problem._usual_effort:
                points["open_access"] = points["mey"]
        return points

    def _solve(self, anchor: float, settings: dict[str, Any], stake: float) -> Point:
        formulation, model, problem = self._formulation, self._formulation.model, self._problem
        formulation.set(SteadyState.parameters(problem) | settings | {"anchor": anchor})
        start = self._solver.vector([(model.biomass, anchor), (model.effort, self._simulator.holding_effort(anchor))])
        sizes = self._solver.vector([(model.biomass, anchor), (model.effort, problem._usual_effort)])
        result = self._workspace.last = self._solver.solve(start, Hints(sizes, float(stake), close=True))
        self._solver.load(result)
        self.iterations.append(result.iterations)
        biomass, effort = model.biomass.value, model.effort.value * (model.effort.value > 1e-9 * problem._usual_effort)
        catch, profit = pyo.value(model.catch), np.nan if problem.price is None else pyo.value(model.profit)
        prices = {
            "min_biomass": min(result.bound_dual(model.biomass), 0.0),
            "max_effort": max(result.bound_dual(model.effort), 0.0),
        }
        prices["max_catch"] = result.dual(model.catch_cap) * (catch > (1 - 1e-6) * model.max_catch.value)
        gain, extinct = profit if problem.objective.maximize == "profit" else catch, biomass < 2 * self._stocks[-1]
        return Point(biomass, effort, catch, profit, gain, result.dual(model.dynamics), prices, bool(extinct))
