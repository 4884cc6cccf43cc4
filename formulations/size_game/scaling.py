"""Starting values and typical sizes for a size game's models."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.size_game.parameters import SizeGameParameters
from optfish.solvers.aliases import Model
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver

from .quadrature import WindowFit


class KnifeEdgeScales(NamedTuple):
    """Typical sizes near one first size and effort."""

    numbers: float  # that reach the first size
    effort: float
    fish_value: float  # of a fish caught, after quota price and tax
    money_per_effort: float  # the larger of revenue and cost
    integrals: Floats  # for the model's `later`

    @property
    def money(self) -> float:
        return self.money_per_effort * self.effort


def knife_edge_scales(
    parameters: SizeGameParameters, fit: WindowFit, first_size: float, effort: float
) -> KnifeEdgeScales:
    cohort, net_integral = parameters.cohort, fit.typical_integrals[0]
    mortality = cohort.natural_mortality + effort
    numbers = float(cohort.unfished_numbers(first_size))
    return KnifeEdgeScales(
        numbers=numbers,
        effort=effort or cohort.natural_mortality,
        fish_value=net_integral * mortality,
        money_per_effort=max(numbers * net_integral, parameters.cost.per_effort),
        integrals=np.append(fit.typical_integrals, net_integral / mortality),
    )


def knife_edge_start(model: Model, solver: Solver, scales: KnifeEdgeScales, first_size: float, effort: float) -> Floats:
    return solver.vector([(model.first_size, first_size), (model.effort, effort), (model.later, scales.integrals)])


def knife_edge_hints(model: Model, solver: Solver, scales: KnifeEdgeScales, window_width: float) -> Hints:
    sizes = solver.vector(
        [(model.first_size, window_width), (model.effort, scales.effort), (model.later, scales.integrals)]
    )
    return Hints(sizes, objective_size=1.0, close=True)


def owner_start(model: Model, solver: Solver) -> Floats:
    """A tenth of the cohort is taken, evenly over the cells."""
    count = len(model.cells)
    return solver.vector([(model.taken, np.full(count, 0.1 / count)), (model.survival, np.linspace(1, 0.9, count + 1))])


def owner_hints(model: Model, solver: Solver, typical_revenue: float) -> Hints:
    count = len(model.cells)
    return Hints(solver.vector([(model.taken, np.full(count, 10 / count))], fill=1.0), typical_revenue)


def race_start(solver: Solver) -> Floats:
    """No fishing."""
    return solver.vector([], fill=0.0)


def race_hints(model: Model, solver: Solver) -> Hints:
    return Hints(solver.vector([], fill=0.1), objective_size=3.0 * (len(model.cells) + 1))
