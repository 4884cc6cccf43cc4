"""Starting values and typical sizes for the models of a stock by body mass."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.solvers.aliases import Model
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver


def entry_start(solver: Solver) -> Floats:
    """No fishing."""
    return solver.vector([], fill=0.0)


def entry_hints(model: Model, solver: Solver) -> Hints:
    count = len(model.cells)
    return Hints(solver.vector([(model.effort, np.full(count, 16 / count))], fill=0.1), objective_size=3.0 * count)


def owner_start(model: Model, solver: Solver) -> Floats:
    """A twentieth of the flux is taken, evenly over the cells."""
    count = len(model.cells)
    taken, survival = np.full(count, 0.05 / count), np.linspace(1, 0.95, count + 1)
    return solver.vector([(model.taken, taken), (model.survival, survival), (model.spawning, 1.0)])


def owner_hints(model: Model, solver: Solver, gains_of_open_cells: Floats) -> Hints:
    """The objective's size is the most that one cell could bring."""
    count = len(model.cells)
    sizes = solver.vector([(model.taken, np.full(count, 10 / count))], fill=1.0)
    return Hints(sizes, objective_size=float(gains_of_open_cells.max(initial=0.0)) or 1.0)
