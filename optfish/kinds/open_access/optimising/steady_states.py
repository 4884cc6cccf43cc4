"""Solves the models of a stock by body mass on one grid."""

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.formulations.open_access import reading, scaling
from optfish.formulations.open_access.cells import Cells, grid_edges, spawning_weights, unfished_cells
from optfish.formulations.open_access.steady_state import FreeEntry, SoleOwner
from optfish.kinds.open_access.outcome import Outcome
from optfish.kinds.size_pattern import FishingPattern
from optfish.kinds.solve_log import SolveLog
from optfish.kinds.workspace import Workspace
from optfish.problems.open_access.declaration import OpenAccess
from optfish.problems.open_access.parameters import OpenAccessParameters, parameters_of

_CONSISTENT = 1e-8  # the relative difference between the recruitment assumed and that which follows


def peak_weight(parameters: OpenAccessParameters) -> float:
    """Where a cohort's biomass is greatest: its growth rate there equals its mortality."""
    axis, cells = parameters.axis, unfished_cells(parameters, grid_edges(parameters))
    top = int((cells.flux * cells.middles).argmax())
    low, high = cells.edges[max(top - 4, 0)], cells.edges[min(top + 5, len(cells.middles))]

    def net_growth(weight: float) -> float:
        return float(axis.growth(weight) / weight - axis.mortality(weight))

    if net_growth(low) > 0 > net_growth(high):
        return float(brentq(net_growth, low, high, xtol=1e-12 * high))
    return float(cells.middles[top])


class Fishery:
    """The stock on its grid, and what any fishing mortality brings by the model's equations."""

    log: SolveLog

    def __init__(self, parameters: OpenAccessParameters, managed_weight: float | None) -> None:
        self.parameters = parameters
        self.cells: Cells = unfished_cells(parameters, grid_edges(parameters, managed_weight))
        self._managed_weight = managed_weight
        self._spawning_weights = spawning_weights(self.cells)

    def _spawning_ratio(self, cumulative_fishing: Floats) -> float:
        return float(self._spawning_weights @ np.exp(-np.append(0.0, cumulative_fishing)))

    def _outcome(
        self, recruitment_ratio: float, fishing: Floats, pattern: FishingPattern, price_multiple: float = 1.0
    ) -> Outcome:
        cells, cumulative = self.cells, np.cumsum(fishing)
        catches = recruitment_ratio * np.exp(fishing - cumulative) * -np.expm1(-fishing) * cells.flux * cells.middles
        revenue = price_multiple * catches @ self.parameters.axis.price(cells.middles)
        return Outcome(
            fishing=fishing,
            pattern=pattern,
            survival=recruitment_ratio * np.exp(-np.append(0.0, np.cumsum(pattern.efforts))),
            recruitment_ratio=recruitment_ratio,
            spawning_ratio=self._spawning_ratio(cumulative),
            catch=float(catches.sum()),
            profit=float(revenue - fishing @ cells.effort_costs),
            price_multiple=price_multiple,
            managed_weight=self._managed_weight,
        )


class OpenFishery(Fishery):
    """Effort enters wherever it pays, and is even within each cell."""

    def __init__(self, problem: OpenAccess, workspace: Workspace) -> None:
        super().__init__(parameters_of(problem), None)
        self._model = workspace.prepare(FreeEntry, problem, self.parameters)
        self.log = SolveLog(self._model)

    def equilibrium(self, price_multiple: float = 1.0) -> Outcome:
        """Finds the recruitment that renews itself, in logs over the unfished.

        The fishing at each recruitment is a running maximum, so the model is solved only once, at the root.
        """
        revenue_over_cost = price_multiple * self.cells.revenue_over_cost

        def predicted_surplus(log_ratio: float) -> float:
            to_break_even = np.log(np.maximum(np.exp(log_ratio) * revenue_over_cost, 1.0))
            return self._recruitment_surplus(log_ratio, np.maximum.accumulate(to_break_even))

        def solved_fishing(log_ratio: float) -> Floats:
            return self._solve(np.exp(log_ratio) * revenue_over_cost)

        def solved_surplus(log_ratio: float) -> float:
            return self._recruitment_surplus(log_ratio, np.cumsum(solved_fishing(log_ratio)))

        lowest = -np.log(max(revenue_over_cost.max(), 1.0)) - 1
        highest = np.log(self.parameters.recruitment.ceiling or 1.0) + 0.1
        log_ratio = brentq(predicted_surplus, lowest, highest, xtol=1e-14)
        fishing = solved_fishing(log_ratio)
        if abs(self._recruitment_surplus(log_ratio, np.cumsum(fishing))) > _CONSISTENT:  # the user changed the model
            log_ratio = brentq(solved_surplus, lowest, highest, xtol=_CONSISTENT)
            fishing = solved_fishing(log_ratio)
        fishing = np.where(fishing > 1e-9, fishing, 0.0)
        pattern = FishingPattern(self.cells.edges, fishing)
        return self._outcome(float(np.exp(log_ratio)), fishing, pattern, price_multiple)

    def _recruitment_surplus(self, log_ratio: float, cumulative_fishing: Floats) -> float:
        """The log of the recruitment that follows, over that which was assumed."""
        spawners = np.exp(log_ratio) * self._spawning_ratio(cumulative_fishing)
        return float(np.log(max(self.parameters.relative_recruitment(spawners), 1e-300)) - log_ratio)

    def _solve(self, revenue_over_cost: Floats) -> Floats:
        model, solver = self._model.formulation.model, self._model.solver
        self._model.formulation.set_cells(revenue_over_cost)
        result = self.log.solve(scaling.entry_start(solver), scaling.entry_hints(model, solver))
        return reading.entry_fishing(model, result)


class OwnedFishery(Fishery):
    """An owner takes a cell's fish at its middle. A manager does so only at `managed_weight`."""

    def __init__(self, problem: OpenAccess, workspace: Workspace, managed_weight: float | None) -> None:
        super().__init__(parameters_of(problem), managed_weight)
        self._model = workspace.prepare(SoleOwner, problem, self.parameters)
        self.log = SolveLog(self._model)
        self._user_changes = workspace.user_changes

    def optimum(self) -> Outcome:
        parameters, cells = self.parameters, self.cells
        model, solver = self._model.formulation.model, self._model.solver
        if self._managed_weight is None:
            is_open = ~cells.is_impulse | np.isin(cells.middles, [*parameters.axis.breaks, cells.edges[-1]])
        else:
            is_open = np.arange(len(cells.middles)) == self._managed_cell()
        gains = cells.flux * cells.middles
        if parameters.maximises_profit:
            gains = gains * parameters.axis.price(cells.middles)
            could_pay = gains * (parameters.recruitment.ceiling or 1.0) > 0.1 * cells.effort_costs
            is_open &= could_pay
        self._model.formulation.set_cells(cells, gains, is_open)
        result = self.log.solve(scaling.owner_start(model, solver), scaling.owner_hints(model, solver, gains[is_open]))
        outcome = self._impulses(reading.owner_recruitment_ratio(model, result), reading.owner_fishing(model, result))
        if parameters.maximises_profit and outcome.profit <= 0 and not self._user_changes:
            # An interior-point solver leaves traces of fishing where it only just fails to pay. None at all is better.
            return self._impulses(1.0, np.zeros(len(cells.middles)))
        return outcome

    def managed_at(self, fishing_mortality: float) -> Outcome:
        """The model's equations at a given fishing mortality at the one mass, where nothing is left to choose."""
        fishing = np.zeros(len(self.cells.middles))
        fishing[self._managed_cell()] = fishing_mortality
        recruitment_ratio = self.parameters.relative_recruitment.equilibrium(self._spawning_ratio(np.cumsum(fishing)))
        return self._impulses(recruitment_ratio, fishing)

    def _managed_cell(self) -> int:
        return int(np.flatnonzero(self.cells.is_impulse & (self.cells.middles == self._managed_weight))[0])

    def _impulses(self, recruitment_ratio: float, fishing: Floats) -> Outcome:
        cells = self.cells
        edges = np.append(np.column_stack([cells.edges[:-1], cells.middles, cells.middles]), cells.edges[-1])
        return self._outcome(recruitment_ratio, fishing, FishingPattern(edges, np.outer(fishing, [0, 1, 0]).ravel()))
