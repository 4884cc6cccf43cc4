"""The steady states of a biomass: the discounted optimum, MSY, MEY and open access."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.formulations.biomass.steady_state import SteadyState
from optfish.kinds.biomass.checking.steady_state import RIVALS
from optfish.kinds.biomass.simulating.dynamic_programming import VANISHED, best_other_stock
from optfish.kinds.biomass.simulator import Simulator
from optfish.kinds.workspace import Workspace
from optfish.solvers.run import Hints

_GRID_STEP = 1.15  # the largest ratio of neighbouring stocks among the simulator's rivals
_SCANNED = np.concatenate([np.linspace(1, 0.02, 981), np.geomspace(0.02, VANISHED, 200)[1:]])


class Point(NamedTuple):
    biomass: float
    effort: float
    catch: float
    profit: float
    gain: float
    objective: float  # of the model, which is the gain unless the user has changed it
    shadow_price: float
    limit_prices: dict[str, float]
    extinct: bool  # `biomass` is then the least that the model takes


class SteadyStates:
    def __init__(self, simulator: Simulator, workspace: Workspace) -> None:
        self._simulator, self._problem, self._workspace = simulator, simulator.problem, workspace
        self._formulation, self._solver = workspace.prepared(SteadyState, self._problem)
        self._numbers = {one.name: one.value for one in self._formulation.params}  # with any changes by the user
        self._stocks = self._problem.stock.capacity * _SCANNED
        self._efforts = np.maximum(simulator.holding_effort(self._stocks), 0.0)
        self.iterations: list[int | None] = []

    def golden_rule(self, rivals: bool = True) -> Point:
        """The largest stock at which it is best to stay, within the limits.

        The largest that meets the first-order conditions is tried first. With `rivals`, the search goes on from
        another stock if the simulator finds that moving there is worth more.
        """
        simulator = self._simulator
        if simulator.floor > simulator.capacity:
            raise InfeasibleError(
                f"limits.min_biomass = {simulator.floor:g} is above the capacity, so it fails in the long run even "
                "without fishing. Lower it."
            )
        point = self._first_steady_state_below(simulator.capacity)
        for _ in range(3 if rivals else 0):
            other, yearly_gain = best_other_stock(simulator, point.biomass)
            stake = simulator.gross(point.biomass, max(point.effort, simulator.usual_effort))
            if yearly_gain - point.gain <= 0.5 * RIVALS * stake or abs(other - point.biomass) < 0.02 * point.biomass:
                break
            point = self._first_steady_state_below(_GRID_STEP * other)
        return point

    def _first_steady_state_below(self, largest: float) -> Point:
        """A fixed point: the model chooses the best stock for a trial `anchor`, until the two are equal."""
        problem, simulator, stocks = self._problem, self._simulator, self._stocks
        barred = (self._efforts > simulator.most_effort(stocks)) | (stocks < simulator.floor)
        stops = np.flatnonzero((barred | (simulator.steady_values(stocks)[0] <= 0)) & (stocks <= largest))
        at = int(stops[0]) if len(stops) else len(stocks) - 1
        anchor, lowest = (
            float(stocks[max(at - 1, 0) if barred[at] else at]),
            max(self._numbers["min_biomass"], stocks[-1]),
        )
        profit = problem.objective.maximize == "profit"
        settings = {"weight_on_profit": profit, "weight_on_catch": not profit, "min_biomass": lowest}
        previous: tuple[float, float] | None = None
        for _ in range(30):
            point = self._solve(anchor, settings, simulator.gross(anchor, simulator.usual_effort) or 1.0)
            gap = step = point.biomass - anchor
            if abs(gap) * simulator.rate <= 1e-9 * anchor * problem.stock.growth_rate:
                return point
            if previous is not None and previous[1] != gap:  # the secant method
                step = gap * (anchor - previous[0]) / (previous[1] - gap)
            previous = anchor, gap
            anchor = float(np.clip(anchor + step, max(anchor / 2, lowest), simulator.capacity))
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
        formulation.set(self._numbers | settings | {"anchor": anchor})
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
        return Point(
            biomass, effort, catch, profit, gain, result.objective, result.dual(model.dynamics), prices, bool(extinct)
        )
