"""The Pyomo models of a stock by body mass: open access, and the sole owner.

The state is survival: the flux of fish through a mass, over the unfished flux. Growth and natural mortality are then
part of each cell's data.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues, curve_param_values, curve_structure, equal
from optfish.formulations.race import RaceParams, write_race
from optfish.problems.open_access.declaration import OpenAccess
from optfish.solvers import Result

_PIECES = 4  # of a cell, for its quadratures


class Cells(NamedTuple):
    """The unfished stock. A flux is of the whole recruitment."""

    edges: Floats
    middles: Floats
    ages: Floats  # the years that a fish spends in each cell
    flux: Floats  # through each middle
    spawners: Floats  # the spawning biomass in each cell, and last that beyond the end
    margins: Floats  # revenue over cost, at the end of each cell
    effort_costs: Floats  # of a unit of fishing mortality, summed over the cell


def mesh(problem: OpenAccess, impulse_at: float | None) -> Floats:
    """Mostly even in the cube root of mass; with edges where the curves break, and cells without width for impulses."""
    axis = problem._axis
    places = np.linspace(axis.stretched(axis.lightest), axis.stretched(axis.heaviest), 2000)
    progress = np.cbrt(axis.unstretched(places)[0] / axis.largest) + 0.4 * np.linspace(0, 1, len(places))
    edges = axis.unstretched(np.interp(np.linspace(progress[0], progress[-1], problem._cells + 1), progress, places))[0]
    edges[[0, -1]] = axis.lightest, axis.heaviest
    extra = [*axis.breaks, *np.nextafter(axis.breaks, 0), *[impulse_at] * 2 * (impulse_at is not None)]
    extra += [] if axis.endless else [axis.heaviest]  # the last chance to take fish that die at that mass
    return np.sort(np.concatenate([[axis.lightest], edges, np.array(extra, float)]))


def unfished_cells(problem: OpenAccess, edges: Floats) -> Cells:
    axis, places = problem._axis, problem._axis.stretched(edges)
    steps = np.diff(places)[:, None] / _PIECES
    nodes = places[:-1, None, None] + steps[..., None] * (
        np.arange(_PIECES)[:, None] + 0.5 + np.array([-0.5, 0.5]) / 3**0.5
    )
    weights, slopes = axis.unstretched(nodes)
    years = (slopes / axis.growth(weights)) * steps[..., None] / 2
    deaths = (years * axis.mortality(weights)).sum(axis=2)
    before = np.cumsum(deaths).reshape(deaths.shape) - deaths
    thin = np.diff(edges) <= 1e-14 * edges[1:]
    middles = np.where(thin, edges[1:], axis.unstretched((places[1:] + places[:-1]) / 2)[0])
    recruits, mature = problem.recruitment.unfished, middles > problem.stock.maturation_weight
    alive = recruits * np.exp(-before[..., None] - deaths[..., None] * (0.5 + np.array([-0.5, 0.5]) / 3**0.5))
    ends = recruits * np.exp(-before[:, -1] - deaths[:, -1])
    beyond = ends[-1] * axis.heaviest / axis.mortality(edges[-1:]) if axis.endless else np.zeros(1)
    spawners = np.append((alive * weights * years).sum(axis=(1, 2)) * mature, beyond)
    tops = edges[1:]
    margins = axis.price(tops) * axis.catchability(tops) * tops**2 * ends / (axis.growth(tops) * axis.cost(tops))
    costs = axis.cost(middles) * axis.growth(middles) / (axis.catchability(middles) * middles)
    return Cells(
        edges, middles, years.sum(axis=(1, 2)), recruits * np.exp(-before[:, _PIECES // 2]), spawners, margins, costs
    )


def spawning_weights(cells: Cells) -> Floats:
    """Spawning biomass over the unfished is this times survival at the edges."""
    inside, beyond = cells.spawners[:-1] / 2, cells.spawners[-1]
    return np.asarray((np.append(inside, beyond) + np.append(0.0, inside)) / cells.spawners.sum())


class _OnCells(Formulation[OpenAccess]):
    _BY_CELL: tuple[str, ...]

    @classmethod
    def _count(cls, problem: OpenAccess) -> int:
        axis, managed = problem._axis, problem.policy.form == "managed"
        return problem._cells + 1 + 2 * len(axis.breaks) + 2 * managed + (not axis.endless)

    @classmethod
    def structure(cls, problem: OpenAccess) -> Hashable:
        return cls._count(problem)

    @classmethod
    def param_values(cls, problem: OpenAccess) -> ParamValues:
        return dict.fromkeys(cls._BY_CELL, dict.fromkeys(range(cls._count(problem)), 0.0))


class Entry(_OnCells):
    """Effort is at least zero, revenue at most cost, and one of the two holds exactly, at a given recruitment.

    Recruitment is closed outside the program. Inside it, a Ricker curve would reward the killing of spawners.
    """

    _BY_CELL = ("least_effort", "ceiling")

    def write(self) -> None:
        write_race(self.model, RaceParams.of(self.model), self._count(self.parameters))

    def place(self, margins: Floats) -> None:
        self.set_arrays(ceiling=-np.log(np.maximum(margins, 0.1)))


class SoleOwner(_OnCells):
    """A cell's fish are taken at its middle."""

    _BY_CELL = ("gain_if_all", "effort_cost")

    @classmethod
    def structure(cls, problem: OpenAccess) -> Hashable:
        return (
            super().structure(problem),
            curve_structure(problem.recruitment.relative()),
            problem.policy.form == "best_profit",
        )

    @classmethod
    def param_values(cls, problem: OpenAccess) -> ParamValues:
        by_edge = {"spawning_weight": dict.fromkeys(range(cls._count(problem) + 1), 0.0)}
        return (
            super().param_values(problem) | by_edge | curve_param_values("recruitment", problem.recruitment.relative())
        )

    def write(self) -> None:
        model, count = self.model, self._count(self.parameters)
        model.cells, model.edges = pyo.Set(initialize=range(count)), pyo.Set(initialize=range(count + 1))
        model.taken = taken = pyo.Var(model.cells, bounds=(0, None))
        model.survival = survival = pyo.Var(model.edges, bounds=(0, None))
        model.spawning = pyo.Var(bounds=(0, None))  # over the unfished
        model.spawners = pyo.Constraint(
            expr=model.spawning == pyo.quicksum(model.spawning_weight[j] * survival[j] for j in model.edges)
        )
        recruits = self.symbolic("recruitment", self.parameters.recruitment.relative())(model.spawning)
        model.dynamics = pyo.Constraint(
            model.edges, rule=lambda _, j: equal(survival[j], survival[j - 1] - taken[j - 1] if j else recruits)
        )
        terms = [model.gain_if_all[j] * taken[j] for j in model.cells]
        if self.parameters.policy.form == "best_profit":
            terms += [model.effort_cost[j] * pyo.log(1 - taken[j] / survival[j]) for j in model.cells]
        model.gain = pyo.Expression(expr=pyo.quicksum(terms))
        model.objective = pyo.Objective(expr=model.gain, sense=pyo.maximize)

    def place(self, cells: Cells, open_cells: np.ndarray) -> float:
        """Returns the most that one cell could bring."""
        gains = cells.flux * cells.middles
        if self.parameters.policy.form == "best_profit":
            gains = gains * self.parameters._axis.price(cells.middles)
            open_cells = open_cells & (gains * (self.parameters.recruitment.ceiling or 1.0) > 0.1 * cells.effort_costs)
        for taken, allowed in zip(self.model.taken.values(), open_cells.tolist(), strict=True):
            taken.setub(None if allowed else 0)
        self.set_arrays(
            gain_if_all=gains * open_cells,
            effort_cost=cells.effort_costs * open_cells,
            spawning_weight=spawning_weights(cells),
        )
        return float(gains[open_cells].max(initial=0.0)) or 1.0

    def read(self, result: Result) -> tuple[float, Floats]:
        """Recruitment over the unfished, and each cell's fishing mortality, which is 20 where it takes all."""
        survival, taken = result.value(self.model.survival), result.value(self.model.taken)
        left = np.maximum(1 - np.cumsum(taken * (taken > 1e-8 * survival[0])) / survival[0], 0.0)
        spent = np.where(left > 1e-7, -np.log(np.maximum(left, 1e-7)), 20.0)
        return float(survival[0]), np.diff(spent, prepend=0.0)
