"""An effort for each cell of the size axis: the sole owner's optimum, or the race to fish.

A cell's effort takes its fish at the cell's middle. Survival is numbers over unfished numbers, so natural mortality is
part of the data. The cells' places and values are parameters, which `place` sets, so that one compiled model serves
every grid and every quota price.
"""

from collections.abc import Hashable

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues, equal
from optfish.formulations.race import write_race
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, net_of
from optfish.solvers import Result

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_ALONG = (1 + _NODES) / 2  # where the nodes lie in a cell


def cell_count(problem: SizeGame) -> int:
    """There are cells without width at the minimum size and on both sides of each jump in price, for impulses."""
    return problem.grid.cells + 1 + 3 * len(problem._cohort.jumps)


class _Cells(Formulation[SizeGame]):
    _BY_CELL: tuple[str, ...]

    @classmethod
    def structure(cls, problem: SizeGame) -> Hashable:
        return cell_count(problem), problem.cost.per_effort_squared > 0

    @classmethod
    def param_values(cls, problem: SizeGame) -> ParamValues:
        blank = dict.fromkeys(range(cell_count(problem)), 0.0)
        return {"cost_per_effort": problem.cost.per_effort, "quota": 0.0, **dict.fromkeys(cls._BY_CELL, blank)}

    def place(self, edges: Floats, widths: Floats, rules: Rules) -> None:
        cohort, middles, squared = (
            self.parameters._cohort,
            edges[1:] - widths / 2,
            self.parameters.cost.per_effort_squared,
        )
        self._whole = cohort.terms(middles) * cohort.unfished(middles)  # each term, for the whole unfished cohort
        self._squared = np.divide(squared, widths, out=np.zeros_like(widths), where=widths > 0)
        self._most = np.full_like(widths, np.inf) if rules.max_effort == np.inf else rules.max_effort * widths

    def efforts(self, result: Result) -> Floats:
        raise NotImplementedError

    def totals(self, efforts: Floats) -> tuple[Floats, float]:
        """The value, quota, tax base and weight of the catch; and its cost."""
        taken = np.exp(-np.cumsum(efforts)) * np.expm1(efforts)
        return self._whole @ taken, float(self.parameters.cost.per_effort * efforts.sum() + self._squared @ efforts**2)


class SoleOwner(_Cells):
    """In the shares of the cohort that are taken, every constraint is linear, and with a linear cost profit is concave.

    The dual of `dynamics` gives the co-state of the stock; that of `within_quota` is the quota's price.
    """

    _BY_CELL = ("net_biovalue", "quota_if_all", "squared_cost", "most_taken", "cap_slack")

    def write(self) -> None:
        model, count = self.model, cell_count(self.parameters)
        model.cells, model.edges = pyo.Set(initialize=range(count)), pyo.Set(initialize=range(count + 1))
        model.taken = taken = pyo.Var(model.cells, bounds=(0, None))
        model.survival = survival = pyo.Var(model.edges, bounds=(0, None))
        model.dynamics = pyo.Constraint(
            model.edges, rule=lambda _, j: equal(survival[j], survival[j - 1] - taken[j - 1] if j else 1.0)
        )
        model.within_cap = pyo.Constraint(
            model.cells, rule=lambda m, j: taken[j] - m.most_taken[j] * survival[j] <= m.cap_slack[j]
        )
        model.effort = effort = pyo.Expression(model.cells, rule=lambda _, j: -pyo.log(1 - taken[j] / survival[j]))
        model.quota_used = pyo.Expression(expr=pyo.quicksum(model.quota_if_all[j] * taken[j] for j in model.cells))
        model.within_quota = pyo.Constraint(expr=model.quota_used <= model.quota)
        terms = [model.net_biovalue[j] * taken[j] - model.cost_per_effort * effort[j] for j in model.cells]
        if self.parameters.cost.per_effort_squared:
            terms += [-model.squared_cost[j] * effort[j] ** 2 for j in model.cells]
        model.profit = pyo.Expression(expr=pyo.quicksum(terms))
        model.objective = pyo.Objective(expr=model.profit, sense=pyo.maximize)

    def place(self, edges: Floats, widths: Floats, rules: Rules) -> None:
        super().place(edges, widths, rules)
        shut = (widths == 0) & (self.parameters.cost.per_effort_squared > 0 or rules.max_effort < np.inf)
        shut[1:] |= (widths[:-1] == 0) & (edges[2:] == edges[1:-1])  # a second impulse at one size would be a tie
        for taken, closed in zip(self.model.taken.values(), shut.tolist(), strict=True):
            taken.setub(0 if closed else None)
        self.set_arrays(
            most_taken=-np.expm1(-self._most), cap_slack=np.where(shut | (self._most == np.inf), np.inf, 0.0)
        )
        self.set_arrays(
            net_biovalue=net_of(self._whole, rules), quota_if_all=self._whole[1], squared_cost=self._squared
        )

    def efforts(self, result: Result) -> Floats:
        shares = result.value(self.model.taken) / result.value(self.model.survival)[:-1]
        return np.asarray(np.minimum(-np.log1p(-shares), self._most))

    def costate(self, result: Result) -> Floats:
        """Of the log of numbers, at each edge."""
        return np.asarray(result.dual(self.model.dynamics) * result.value(self.model.survival))


class Race(_Cells):
    """Everybody fishes while net biovalue is above the cost of effort, and nobody below it.

    So the stock is the largest that stays under that ceiling, which is a linear program. Its duals are not prices. In
    a cell where the cap on effort is too low to reach the ceiling, effort is at the cap instead: see `saturate`.
    """

    _BY_CELL = ("least_effort", "ceiling")

    def write(self) -> None:
        write_race(self.model, cell_count(self.parameters))

    def place(self, edges: Floats, widths: Floats, rules: Rules) -> None:
        super().place(edges, widths, rules)
        cohort = self.parameters._cohort
        margin = cohort.net_value(edges[1:], rules) * cohort.unfished(edges[1:]) / self.parameters.cost.per_effort
        self._ceiling = -np.log(np.maximum(margin, 0.1))
        nodes = edges[1:, None] - widths[:, None] * (1 - _ALONG)
        self._whole_at_nodes = cohort.terms(nodes) * cohort.unfished(nodes)

    def totals(self, efforts: Floats) -> tuple[Floats, float]:
        """With each cell's effort spread over it. Revenue nearly equals cost, so a cruder sum would swamp the rent."""
        before = np.exp(efforts - np.cumsum(efforts))
        shares = _NODE_WEIGHTS * np.exp(-efforts[:, None] * _ALONG)
        taken = (before * -np.expm1(-efforts))[:, None] * shares / shares.sum(axis=1, keepdims=True)
        return np.einsum("tcn,cn->t", self._whole_at_nodes, taken), float(
            self.parameters.cost.per_effort * efforts.sum()
        )

    def saturate(self, log_survival: Floats) -> bool:
        """Puts effort at the cap wherever this stock would need more. Says whether the stock obeys the race already."""
        before = np.append(0.0, log_survival[:-1])
        saturated = before - self._ceiling > self._most
        self.set_arrays(
            least_effort=np.where(saturated, self._most, 0.0), ceiling=np.where(saturated, 1.0, self._ceiling)
        )
        return bool(np.allclose(log_survival, np.clip(self._ceiling, before - self._most, before), rtol=0, atol=1e-8))

    def efforts(self, result: Result) -> Floats:
        return np.asarray(result.value(self.model.effort))
