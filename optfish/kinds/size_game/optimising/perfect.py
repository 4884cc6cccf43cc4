"""The race to fish and the sole owner's optimum, under perfect selectivity."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.size_game import reading, scaling
from optfish.formulations.size_game.cells import owner_cells, race_cells
from optfish.formulations.size_game.perfect import Race, SoleOwner, obeys_race
from optfish.kinds.size_game.outcome import Outcome
from optfish.kinds.size_game.simulating.initial_guesses import RaceApproximation
from optfish.kinds.size_pattern import FishingPattern
from optfish.kinds.solve_log import SolveLog
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.cohort import QUOTA, VALUE, WEIGHT, Cohort
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, parameters_of

from .games import Game
from .grids import SizeGrids, fished_range, gathered_at, switch_sizes

_PASSES = 4
_TRACE = 1e-6  # what the solver leaves in a cell that is not fished, relative to all the effort
_SWITCH_REACHES = (1.0, 0.125)  # how near to a switch the cells gather in each pass, in cells of the even grid


class RaceGame(Game):
    def __init__(self, problem: SizeGame, workspace: Workspace) -> None:
        self.parameters = parameters_of(problem)
        self.approximation = RaceApproximation(self.parameters)
        self._model = workspace.prepare(Race, problem, self.parameters)
        self.log = SolveLog(self._model)

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        formulation, solver = self._model.formulation, self._model.solver
        grids = SizeGrids(self.parameters, rules)
        grid = grids.whole_grid(grids.inner_edges_of_race())
        cells = race_cells(self.parameters, grid.edges, grid.widths(), rules)
        hints = scaling.race_hints(formulation.model, solver)
        # The simulator's race suggests where the cap binds; the model's own answer then confirms or mends that.
        formulation.set_cells(cells, -grids.race_effort(grid.edges)[1:])
        for _ in range(_PASSES):
            # The grid moves with the equilibrium, so much the same cells are fished from one solve to the next.
            result = self.log.solve(self.log.last_result or scaling.race_start(solver), hints)
            log_survival = result.value(formulation.model.log_survival)
            formulation.set_cells(cells, log_survival)
            if obeys_race(cells, log_survival):
                break
        efforts = _without_traces(result.value(formulation.model.effort))
        return _outcome(
            self.parameters.cohort,
            rules,
            FishingPattern(grid.edges, efforts),
            landings=reading.race_landings(cells, efforts),
            cost=float(self.parameters.cost.per_effort * efforts.sum()),
            costate=np.zeros(len(grid.edges)),
        )


class OwnerGame(Game):
    def __init__(self, problem: SizeGame, workspace: Workspace) -> None:
        self.parameters = parameters_of(problem)
        self.approximation = RaceApproximation(self.parameters)
        self._model = workspace.prepare(SoleOwner, problem, self.parameters)
        self.log = SolveLog(self._model)
        self._user_changes = workspace.user_changes

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        """Each pass gathers the cells where the one before found fishing."""
        cohort, grids = self.parameters.cohort, SizeGrids(self.parameters, rules)
        best_size = grids.best_size()
        typical_revenue = max(float(grids.margin(best_size)), 0.0) + self.parameters.cost.per_effort
        narrowest = 0.1 * (cohort.peak_size - cohort.recruit_size)
        low = high = best_size
        if not self._is_one_impulse(rules, quota):
            low, high = grids.paying_range() or (low, high)
        for _ in range(_PASSES):
            padding = max(narrowest - (high - low), 0.0) / 2
            low, high = max(low - padding, rules.min_size), min(high + padding, cohort.final_size)
            inner = np.linspace(low, high, grids.inner_cells + 1)
            outcome = self._solve_on(grids.whole_grid(inner), rules, quota, typical_revenue)
            if outcome.first_size is None or outcome.last_size is None or padding or self._user_changes:
                break
            if outcome.last_size - outcome.first_size > 0.7 * (high - low):
                break
            two_cells = 2 * (high - low) / grids.inner_cells
            low, high = outcome.first_size - two_cells, outcome.last_size + two_cells
        if rules.max_effort == np.inf or self._user_changes:
            return outcome

        # Under a cap, fishing switches on and off abruptly. An even grid places a switch only to within a cell, and
        # the marginal values there, which set the quota's price, are then wrong in proportion to the cell's width.
        reaches = _SWITCH_REACHES if outcome.rules.quota_price else _SWITCH_REACHES[:1]
        for reach in reaches:
            switches = switch_sizes(outcome.pattern)
            if len(switches):
                grid = grids.whole_grid(gathered_at(switches, inner, reach))
                outcome = self._solve_on(grid, rules, quota, typical_revenue)
        return outcome

    def _is_one_impulse(self, rules: Rules, quota: float | None) -> bool:
        """Whether the optimum is known to take all its fish at the best size."""
        is_unlimited = rules.max_effort == np.inf and quota is None and not self._user_changes
        return is_unlimited and not self.parameters.cost.per_effort_squared

    def _solve_on(self, grid: FishingPattern, rules: Rules, quota: float | None, typical_revenue: float) -> Outcome:
        model, solver = self._model.formulation.model, self._model.solver
        cells = owner_cells(self.parameters, grid.edges, grid.widths(), rules)
        self._model.formulation.set_cells(cells, rules, quota)
        result = self.log.solve(scaling.owner_start(model, solver), scaling.owner_hints(model, solver, typical_revenue))
        efforts = _without_traces(reading.owner_efforts(model, result, cells))
        landings = reading.owner_landings(cells, efforts)
        if quota is not None and landings[QUOTA] >= (1 - _TRACE) * quota:
            rules = rules.at_price(result.dual(model.within_quota))
        return _outcome(
            self.parameters.cohort,
            rules,
            FishingPattern(grid.edges, efforts),
            landings=landings,
            cost=float(self.parameters.cost.per_effort * efforts.sum() + cells.squared_costs @ efforts**2),
            costate=reading.owner_costate(model, result),
        )


def _without_traces(efforts: Floats) -> Floats:
    """No effort at all, if traces are all that the solver found."""
    return efforts if efforts.sum() > _TRACE else np.zeros_like(efforts)


def _outcome(
    cohort: Cohort, rules: Rules, solved: FishingPattern, landings: Floats, cost: float, costate: Floats
) -> Outcome:
    """The model's answer, with more sizes where nobody fishes, so that the tables resolve the cohort's curves."""
    pattern = solved.with_edges(cohort.sample_sizes(200, rules.min_size))
    edges_passed = np.cumsum(np.isin(pattern.edges, solved.edges))
    costate = costate[np.maximum(edges_passed - 1, 0)]  # it is level where nobody fishes
    # After the last catch a fish is worth nothing, and the solver's noise is large beside the few fish left.
    effort = float(solved.efforts.sum())
    later_effort = np.append(np.cumsum(pattern.efforts[::-1])[::-1], 0.0)
    first_size, last_size = fished_range(solved)
    return Outcome(
        rules=rules,
        rent=landings[VALUE] - cost,
        profit=float(rules.net_value(landings)) - cost,
        catch=landings[WEIGHT],
        quota_used=landings[QUOTA],
        effort=effort,
        first_size=first_size,
        last_size=last_size,
        pattern=pattern,
        numbers=cohort.unfished_numbers(pattern.edges) * np.exp(-np.append(0.0, np.cumsum(pattern.efforts))),
        costate=np.where(later_effort > _TRACE * effort, costate, 0.0),
    )
