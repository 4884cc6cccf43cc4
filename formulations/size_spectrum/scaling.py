"""Starting values and typical sizes for the variables of the size-spectrum models.

Starts and sizes list the variables in the same order.
"""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.grid import Calibration, SizeGrid
from optfish.solvers.aliases import Component, Model

ByVariable = list[tuple[Component, Floats | float]]


class RelativeState(NamedTuple):
    """Densities as the model has them: over the capacity, and for fish as logarithms in the order of `model.cells`."""

    log_fish: Floats
    plankton: Floats


class StepGuess(NamedTuple):
    """A whole step, in the user's units."""

    numbers: Floats
    plankton: Floats
    community: Floats
    feeding: Floats
    predation: Floats
    effort: Floats
    stock: Floats
    mean_price: Floats
    catch: Floats
    rent: Floats


def relative_state(grid: SizeGrid, numbers: Floats, plankton: Floats) -> RelativeState:
    logs = np.log(np.maximum(numbers / grid.capacity_at_fish, 1e-300))
    return RelativeState(logs[:, 1:][grid.has_fish[:, 1:]], plankton / grid.plankton_capacity)


def step_start(block: Model, grid: SizeGrid, guess: StepGuess) -> ByVariable:
    state = relative_state(grid, guess.numbers, guess.plankton)
    community = guess.community / grid.capacity
    return [
        (block.log_fish, state.log_fish),
        (block.plankton, state.plankton),
        (block.community, community),
        (block.feeding, guess.feeding),
        (block.predation, guess.predation),
        (block.hunger, (1 - guess.feeding) * community[grid.egg_index :]),
        (block.effort, guess.effort),
        (block.stock, guess.stock),
        (block.value, guess.stock * guess.mean_price),
        (block.catch, guess.catch),
        (block.rent, guess.rent),
    ]


def step_sizes(block: Model, stock: Floats, price: Floats, tonnes: float) -> ByVariable:
    """From each fleet's typical stock and price."""
    return [
        _all_of_size(block.log_fish, 1.0),
        _all_of_size(block.plankton, 1.0),
        _all_of_size(block.community, 0.1),
        _all_of_size(block.feeding, 1.0),
        _all_of_size(block.predation, 1.0),
        _all_of_size(block.hunger, 0.1),
        _all_of_size(block.effort, 1.0),
        (block.stock, stock),
        (block.value, stock * price),
        (block.catch, tonnes * stock),
        (block.rent, tonnes * stock * price),
    ]


def calibration_start(model: Model, grid: SizeGrid, calibration: Calibration) -> ByVariable:
    """For the variables that only a steady state has."""
    relative_weights = grid.asymptotic_weights / grid.asymptotic_weights[0]
    log_sum = np.log((relative_weights**calibration.recruit_exponent).sum())
    log_recruits = np.log(calibration.recruit_level) + calibration.recruit_exponent * np.log(relative_weights) - log_sum
    return [
        (model.calibrated, np.array(calibration)),
        (model.recruit_sum, log_sum),
        (model.log_recruits, log_recruits),
        (model.share, 1.0),
    ]


def calibration_sizes(model: Model, calibration: Calibration) -> ByVariable:
    return [
        (model.calibrated, np.array(calibration._replace(recruit_exponent=1.0))),
        _all_of_size(model.recruit_sum, 1.0),
        _all_of_size(model.log_recruits, 1.0),
        _all_of_size(model.share, 1.0),
    ]


def _all_of_size(variable: Component, size: float) -> tuple[Component, Floats]:
    return variable, np.full(len(variable), size)
