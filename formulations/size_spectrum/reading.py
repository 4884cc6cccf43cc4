"""Values out of the size-spectrum models, in the user's units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.grid import SizeGrid
from optfish.solvers.aliases import Component, Model

from .path import Path
from .steady_state import SteadyState

ValueOf = Callable[[Component], Floats]  # gives the values of an indexed variable, as `Result.value` does


class StepAnswer(NamedTuple):
    """A solved step. The densities are as the simulator has them, and the rest is by fleet."""

    numbers: Floats
    plankton: Floats
    effort: Floats
    stock: Floats
    mean_price: Floats
    catch: Floats
    rent: Floats


def read_steady_state(steady_state: SteadyState, value_of: ValueOf) -> StepAnswer:
    model = steady_state.model
    return _read_step(model, steady_state.parameters.grid, value_of, value_of(model.log_recruits))


def read_path(path: Path, value_of: ValueOf) -> list[StepAnswer]:
    log_recruits = np.array([param.value for param in path.model.log_recruits.values()])
    return [_read_step(block, path.parameters.grid, value_of, log_recruits) for block in path.model.step.values()]


def _read_step(block: Model, grid: SizeGrid, value_of: ValueOf, log_recruits: Floats) -> StepAnswer:
    relative_numbers = np.zeros(grid.has_fish.shape)
    relative_numbers[:, 0] = np.exp(log_recruits)
    relative_numbers[:, 1:][grid.has_fish[:, 1:]] = np.exp(value_of(block.log_fish))
    effort, stock = value_of(block.effort), value_of(block.stock)
    return StepAnswer(
        numbers=relative_numbers * grid.capacity_at_fish,
        plankton=value_of(block.plankton) * grid.plankton_capacity,
        effort=effort,
        stock=stock,
        mean_price=value_of(block.value) / stock,
        catch=np.where(effort > 0, value_of(block.catch), 0.0),
        rent=np.where(effort > 0, value_of(block.rent), 0.0),
    )
