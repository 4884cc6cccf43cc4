"""Solves one model of a stock by body mass."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.formulations.open_access.models import Entry, SoleOwner, mesh, spawning_weights, unfished_cells
from optfish.kinds.open_access.tables import Outcome
from optfish.kinds.size_pattern import FishingPattern
from optfish.kinds.workspace import Workspace
from optfish.problems.open_access.declaration import OpenAccess
from optfish.solvers import Result
from optfish.solvers.run import Hints

_CLOSED = 1e-8  # the relative difference between the recruitment assumed and that which follows


def peak_weight(problem: OpenAccess) -> float:
    """Where a cohort's biomass is greatest: its growth rate there equals its mortality."""
    axis, cells = problem._axis, unfished_cells(problem, mesh(problem, None))
    top = int((cells.flux * cells.middles).argmax())
    low, high = cells.edges[max(top - 4, 0)], cells.edges[min(top + 5, len(cells.middles))]

    def net_growth(weight: Any) -> float:
        return float(axis.growth(np.array(weight)) / weight - axis.mortality(np.array(weight)))

    return float(
        brentq(net_growth, low, high, xtol=1e-12 * high)
        if net_growth(low) > 0 > net_growth(high)
        else cells.middles[top]
    )


class Models:
    def __init__(self, problem: OpenAccess, workspace: Workspace, only_at: float | None) -> None:
        self._problem, self._workspace, self._only_at = problem, workspace, only_at
        self.cells = unfished_cells(problem, mesh(problem, only_at))
        self._spawning, self._recruitment = spawning_weights(self.cells), problem.recruitment.relative()
        entry: Any = Entry if problem.policy.form in ("open_access", "largest_yield") else SoleOwner
        self._formulation, self._solver = workspace.prepared(entry, problem)
        self.iterations: list[int | None] = []

    def open_access(self, price_multiple: float = 1.0) -> Outcome:
        """Solves the program at the recruitment that a running maximum of the margins points to, until that closes."""
        margins, model = price_multiple * self.cells.margins, self._formulation.model

        def surplus(log_ratio: float, spent: Floats | None = None) -> float:
            ratio = np.exp(log_ratio)
            spent = np.maximum.accumulate(np.log(np.maximum(ratio * margins, 1.0))) if spent is None else spent
            return float(np.log(max(self._recruitment(ratio * self._spawning_ratio(spent)), 1e-300)) - log_ratio)

        def solved(log_ratio: float) -> Floats:
            self._formulation.place(np.exp(log_ratio) * margins)
            sizes = self._solver.vector([(model.effort, np.full(len(margins), 16 / len(margins)))], fill=0.1)
            hints = Hints(sizes, 3.0 * len(margins))
            return np.asarray(self._solve(self._solver.vector([], fill=0.0), hints).value(model.effort))

        lowest, highest = -np.log(max(margins.max(), 1.0)) - 1, np.log(self._problem.recruitment.ceiling or 1.0) + 0.1
        log_ratio = brentq(surplus, lowest, highest, xtol=1e-14)
        fishing = solved(log_ratio)
        if abs(surplus(log_ratio, np.cumsum(fishing))) > _CLOSED:  # the user has changed the model
            log_ratio = brentq(lambda guess: surplus(guess, np.cumsum(solved(guess))), lowest, highest, xtol=_CLOSED)
            fishing = solved(log_ratio)
        fishing = fishing * (fishing > 1e-9)
        return self._outcome(
            float(np.exp(log_ratio)), fishing, FishingPattern(self.cells.edges, fishing), price_multiple
        )

    def owner(self) -> Outcome:
        cells, model, count = self.cells, self._formulation.model, len(self.cells.middles)
        thin = cells.middles == cells.edges[1:]
        open_cells = ~thin | np.isin(cells.middles, [*self._problem._axis.breaks, cells.edges[-1]])
        if self._only_at is not None:
            open_cells = np.arange(count) == np.flatnonzero(thin & (cells.middles == self._only_at))[0]
        stake = self._formulation.place(cells, open_cells)
        start = [
            (model.taken, np.full(count, 0.05 / count)),
            (model.survival, np.linspace(1, 0.95, count + 1)),
            (model.spawning, 1.0),
        ]
        sizes = self._solver.vector([(model.taken, np.full(count, 10 / count))], fill=1.0)
        result = self._solve(self._solver.vector(start), Hints(sizes, stake))
        outcome = self.impulses(*self._formulation.read(result))
        if (
            self._problem.policy.form == "best_profit"
            and outcome.profit <= 0
            and not self._workspace.user_changes.unseen
        ):
            # An interior-point solver leaves traces of fishing where it only just fails to pay. None at all is better.
            return self.impulses(1.0, np.zeros(count))
        return outcome

    def impulses(self, recruitment_ratio: float, fishing: Floats) -> Outcome:
        cells = self.cells
        edges = np.append(np.column_stack([cells.edges[:-1], cells.middles, cells.middles]), cells.edges[-1])
        pattern = FishingPattern(edges, np.outer(fishing, [0, 1, 0]).ravel())
        return self._outcome(recruitment_ratio, fishing, pattern, 1.0)._replace(only_at=self._only_at)

    def managed(self, mortality: float) -> Outcome:
        """The model's equations at a given fishing mortality at the one mass, where nothing is left to choose."""
        fishing = np.zeros(len(self.cells.middles))
        fishing[
            np.flatnonzero((self.cells.middles == self.cells.edges[1:]) & (self.cells.middles == self._only_at))[0]
        ] = mortality
        return self.impulses(self._recruitment.equilibrium(self._spawning_ratio(np.cumsum(fishing))), fishing)

    def _solve(self, start: Floats, hints: Hints) -> Result:
        result = self._workspace.last = self._solver.solve(start, hints)
        self.iterations.append(result.iterations)
        return result

    def _spawning_ratio(self, spent: Floats) -> float:
        return float(self._spawning @ np.exp(-np.append(0.0, spent)))

    def _outcome(self, ratio: float, fishing: Floats, pattern: FishingPattern, price_multiple: float) -> Outcome:
        cells, spent = self.cells, np.cumsum(fishing)
        caught = ratio * np.exp(fishing - spent) * -np.expm1(-fishing) * cells.flux * cells.middles
        profit = price_multiple * caught @ self._problem._axis.price(cells.middles) - fishing @ cells.effort_costs
        survival = ratio * np.exp(-np.append(0.0, np.cumsum(pattern.efforts)))
        return Outcome(
            fishing,
            ratio,
            self._spawning_ratio(spent),
            float(caught.sum()),
            float(profit),
            pattern,
            survival,
            price_multiple,
        )
