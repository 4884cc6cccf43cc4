"""The steady states of a biomass: the discounted optimum, MSY, MEY and open access."""

import numpy as np

from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.formulations.base import ParamValues
from optfish.formulations.biomass.reading import SteadyAnswer, read_steady_state
from optfish.formulations.biomass.scaling import steady_state_values
from optfish.formulations.biomass.steady_state import SteadyState
from optfish.kinds.biomass.checking.steady_state import RIVALS
from optfish.kinds.biomass.simulating.dynamic_programming import EXTINCT, best_other_stock
from optfish.kinds.biomass.simulating.marginal_values import gain_from_fishing_down
from optfish.kinds.biomass.simulator import Simulator
from optfish.kinds.workspace import Workspace
from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import parameters_of
from optfish.solvers.run import Hints

_GRID_STEP = 1.15  # the largest ratio of neighbouring stocks among the simulator's rivals
_SCANNED = np.concatenate([np.linspace(1, 0.02, 981), np.geomspace(0.02, EXTINCT, 200)[1:]])  # shares of capacity
_MAX_RESTARTS = 3
_MAX_TRIALS = 30


class SteadyStates:
    """Each search starts from the best of a scan of steady stocks, from the capacity down."""

    def __init__(self, problem: Biomass, workspace: Workspace) -> None:
        self.simulator = Simulator(parameters_of(problem))
        self.model = workspace.prepare(SteadyState, problem, self.simulator.parameters)
        self.iterations: list[int | None] = []  # of each solve so far
        formulation = self.model.formulation
        self._given_values = {param.name: param.value for param in formulation.params}  # with any changes by the user
        self._stocks = self.simulator.capacity * _SCANNED
        self._efforts = np.maximum(self.simulator.steady_effort(self._stocks), 0.0)

    def golden_rule(self, try_rivals: bool = True) -> SteadyAnswer:
        """The largest stock at which it is best to stay, within the limits.

        The largest that meets the first-order conditions is tried first. With `try_rivals`, the search goes on from
        another stock if the simulator finds that moving there is worth more.
        """
        simulator = self.simulator
        if simulator.min_biomass > simulator.capacity:
            raise InfeasibleError(
                f"limits.min_biomass = {simulator.min_biomass:g} is above the capacity, so it fails in the long run "
                "even without fishing. Lower it."
            )
        answer = self._first_optimum_below(simulator.capacity)
        if not try_rivals:
            return answer
        for _ in range(_MAX_RESTARTS):
            rival = best_other_stock(simulator, answer.biomass)
            scale = simulator.turnover(answer.biomass, max(answer.effort, simulator.usual_effort))
            is_no_better = rival.yearly_gain - answer.gain <= 0.5 * RIVALS * scale
            is_the_same = abs(rival.biomass - answer.biomass) < 0.02 * answer.biomass
            if is_no_better or is_the_same:
                break
            answer = self._first_optimum_below(_GRID_STEP * rival.biomass)
        return answer

    def _first_optimum_below(self, largest: float) -> SteadyAnswer:
        """A fixed point: the model chooses the best stock for a trial stock, until the two are equal."""
        simulator, parameters = self.simulator, self.simulator.parameters
        lowest = max(self._given_values["min_biomass"], self._stocks[-1])
        sought = "profit" if parameters.maximises_profit else "catch"
        goal: ParamValues = {
            f"weight_on_{sought if parameters.has_plain_objective else 'gain'}": 1.0,
            "min_biomass": lowest,
        }
        trial = self._first_trial(largest)
        last_trial, last_gap = trial, None
        for _ in range(_MAX_TRIALS):
            answer = self._solve(trial, goal, simulator.money(simulator.turnover(trial, simulator.usual_effort)) or 1.0)
            gap = answer.biomass - trial
            if abs(gap) * parameters.discount_rate <= 1e-9 * trial * parameters.growth_rate:
                return answer
            step = gap
            if last_gap is not None and last_gap != gap:  # the secant method
                step = gap * (trial - last_trial) / (last_gap - gap)
            last_trial, last_gap = trial, gap
            trial = float(np.clip(trial + step, max(trial / 2, lowest), simulator.capacity))
        raise NotSolvedError("The search for the steady state did not settle. Check the curves of growth and demand.")

    def _first_trial(self, largest: float) -> float:
        """The first scanned stock below `largest` at which fishing down stops paying, or just before a limit."""
        simulator, stocks = self.simulator, self._stocks
        breaks_limit = (self._efforts > simulator.effort_limit(stocks)) | (stocks < simulator.min_biomass)
        stops = np.flatnonzero((breaks_limit | (gain_from_fishing_down(simulator, stocks) <= 0)) & (stocks <= largest))
        index = int(stops[0]) if len(stops) else len(stocks) - 1
        if breaks_limit[index]:
            index = max(index - 1, 0)
        return float(stocks[index])

    def reference_points(self) -> dict[str, SteadyAnswer]:
        """Free of limits. Open access is where the variable profit is gone; with free effort there may be none."""
        parameters, stocks = self.simulator.parameters, self._stocks
        free: ParamValues = {"discount_rate": 0.0, "min_biomass": stocks[-1], "max_effort": np.inf, "max_catch": np.inf}
        catches = self.simulator.catch(stocks, self._efforts)
        points = {"msy": self._solve(stocks[catches.argmax()], free | {"weight_on_catch": 1.0}, catches.max())}
        if not parameters.has_price:
            return points

        profits = self.simulator.profit(stocks, self._efforts) + parameters.cost.fixed
        turnover = parameters.price * catches.max() + parameters.cost.per_effort * parameters.usual_effort
        profit_size = turnover or np.ptp(profits) or 1.0
        points["mey"] = self._solve(stocks[profits.argmax()], free | {"weight_on_profit": 1.0}, profit_size)

        losing = np.flatnonzero(profits[1:] <= 0) + 1
        if len(losing) and losing[0] > 1:
            revenue = parameters.price * catches[losing[0]]
            points["open_access"] = self._solve(stocks[losing[0]], free | {"weight_on_entry": 1 / revenue}, 1.0)
        elif len(losing) and points["mey"].effort < 1e-6 * parameters.usual_effort:
            points["open_access"] = points["mey"]
        return points

    def _solve(self, trial: float, goal: ParamValues, objective_size: float) -> SteadyAnswer:
        """`goal` holds the Params that say which steady state is sought."""
        formulation, solver = self.model.formulation, self.model.solver
        formulation.set(self._given_values | goal)
        formulation.set_trial_biomass(trial)
        start = solver.vector(steady_state_values(formulation, trial, self.simulator.steady_effort(trial)))
        sizes = solver.vector(steady_state_values(formulation, trial, self.simulator.usual_effort))
        result = solver.solve(start, Hints(sizes, float(objective_size), close=True))
        solver.load(result)
        self.iterations.append(result.iterations)
        return read_steady_state(formulation, result, least_biomass=self._stocks[-1])
