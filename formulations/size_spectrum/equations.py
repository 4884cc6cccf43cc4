"""The equations of a size spectrum at the end of one implicit step. At a rate of zero they are those of a steady state.

Densities are relative to the plankton's capacity, and those of fish are logarithms. Who eats whom is then two dense
blocks of constants, which are linear and never reach the Hessian.

The indices are class i, fish weight j, prey weight k and fleet s. Both weights count from the egg's, so the smallest
plankton has a negative k. A prime marks the start of the step. Only the duals of the two balances mean something to a
user; the other equations define a variable.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters
from optfish.solvers.aliases import Component, Expression, Model

from .coefficients import Coefficients
from .params import FleetParams, StepInputs, grown_cells

ByCell = Mapping[tuple[int, int], Expression]


def add_sets(model: Model, parameters: SizeSpectrumParameters) -> None:
    grid = parameters.grid
    model.fleets = pyo.Set(initialize=list(parameters.fleets.names))
    model.classes = pyo.RangeSet(0, len(grid.asymptotic_weights) - 1)
    model.weights = pyo.RangeSet(0, len(grid.weights) - 1)
    model.prey = pyo.RangeSet(-grid.egg_index, len(grid.weights) - 1)
    model.plankton_weights = pyo.RangeSet(-grid.egg_index, grid.plankton_cells - grid.egg_index - 1)
    model.cells = pyo.Set(initialize=grown_cells(grid))


def add_step(model: Model, block: Model, constants: Coefficients, fleets: FleetParams, step: StepInputs) -> None:
    """Writes one step on `block`, which may be the model itself."""
    add_variables(model, block, constants, fleets)
    log_numbers = dict(block.log_fish.items()) | {(i, 0): step.log_recruits[i] for i in model.classes}
    numbers = {cell: pyo.exp(log) for cell, log in log_numbers.items()}
    add_fish_balance(model, block, constants, step, log_numbers)
    add_plankton_balance(model, block, constants, step)
    add_community(model, block, numbers)
    add_feeding(model, block, constants)
    add_predation(model, block, constants)
    add_stocks(model, block, constants, numbers)
    add_catch(model, block, step)
    add_rent(model, block, fleets, step)


def add_variables(model: Model, block: Model, constants: Coefficients, fleets: FleetParams) -> None:
    """The feeding level must cover metabolism at every weight but the last, so that fish grow."""
    min_feeding = np.minimum(1.001 * (constants.metabolism / constants.max_assimilation), 0.99)
    min_feeding[-1] = 0.0
    block.log_fish = pyo.Var(model.cells)
    block.plankton = pyo.Var(model.plankton_weights)
    block.community = pyo.Var(model.prey)
    block.predation = pyo.Var(model.prey)
    block.hunger = pyo.Var(model.weights)
    block.feeding = pyo.Var(model.weights, bounds=lambda _, j: (min_feeding[j], 0.9999))
    block.effort = pyo.Var(model.fleets, bounds=lambda _, s: (fleets.min_effort[s], fleets.max_effort[s]))
    block.stock = pyo.Var(model.fleets, bounds=(1e-14, None))
    block.value = pyo.Var(model.fleets)
    block.catch = pyo.Var(model.fleets)
    block.rent = pyo.Var(model.fleets)


def add_fish_balance(
    model: Model, block: Model, constants: Coefficients, step: StepInputs, log_numbers: ByCell
) -> None:
    """rate (1 - N'/N) = g[j - 1] N[j - 1] / (N dw) - g / dw - mu_p - mu_0 - sum of selection E, in each cell.

    Growth g is a share of the spare energy, delta f h w^m - k_s w^d. The dual is the value of a cell's fish.
    """
    assimilation, metabolism = constants.max_assimilation.tolist(), constants.metabolism.tolist()
    inflow, outflow = constants.inflow.tolist(), constants.outflow.tolist()
    background = constants.background_mortality.tolist()
    selection = constants.selection.transpose(1, 2, 0).tolist()
    efforts, feeding = list(block.effort.values()), list(block.feeding.values())
    spare_energy = [assimilation[j] * feeding[j] - metabolism[j] for j in model.weights]

    def balance(_: Model, i: int, j: int) -> Expression:
        terms = [(outflow[i][j] * assimilation[j], feeding[j]), (1.0, block.predation[j])]
        terms += zip(selection[i][j], efforts, strict=True)
        constant = background[i] - outflow[i][j] * metabolism[j]
        leaving = LinearExpression([constant, *(MonomialTermExpression(term) for term in terms if term[0])])
        arriving = inflow[i][j - 1] * (spare_energy[j - 1] * pyo.exp(log_numbers[i, j - 1] - log_numbers[i, j]))
        return arriving - leaving - step.rate * (1 - pyo.exp(step.previous_log_fish[i, j] - log_numbers[i, j])) == 0

    block.log_fish_equation = pyo.Constraint(model.cells, rule=balance)


def add_plankton_balance(model: Model, block: Model, constants: Coefficients, step: StepInputs) -> None:
    """rate (R - R') = r0 w^(d - 1) (1 - R) - mu_p R. The dual is the value of plankton of that weight."""
    regrowth = constants.regrowth.tolist()

    def balance(_: Model, k: int) -> Expression:
        plankton = block.plankton[k]
        net_growth = regrowth[k + constants.egg_index] * (1 - plankton) - block.predation[k] * plankton
        return net_growth - step.rate * (plankton - step.previous_plankton[k]) == 0

    block.plankton_equation = pyo.Constraint(model.plankton_weights, rule=balance)


def add_community(model: Model, block: Model, numbers: ByCell) -> None:
    """C[k] = sum over classes of N[i, k], plus R[k]: all that can be eaten."""

    def community(_: Model, k: int) -> Expression:
        plankton = block.plankton[k] if k in model.plankton_weights else 0
        return block.community[k] == sum(numbers[i, k] for i in model.classes if (i, k) in numbers) + plankton

    block.community_equation = pyo.Constraint(model.prey, rule=community)


def add_feeding(model: Model, block: Model, constants: Coefficients) -> None:
    """f[j] / (1 - f[j]) = sum of food[j, k] C[k]: a functional response of type II."""
    community = list(block.community.values())

    def feeding(_: Model, j: int) -> Expression:
        return block.feeding[j] / (1 - block.feeding[j]) == _linear_sum(constants.food[j], community)

    block.feeding_equation = pyo.Constraint(model.weights, rule=feeding)


def add_predation(model: Model, block: Model, constants: Coefficients) -> None:
    """mu_p[k] = sum of risk[k, j] H[j], where H[j] = (1 - f[j]) C[j] are the predators that still search."""
    hunger = list(block.hunger.values())

    def predation(_: Model, k: int) -> Expression:
        return block.predation[k] == _linear_sum(constants.risk[k + constants.egg_index], hunger)

    block.hunger_equation = pyo.Constraint(
        model.weights, rule=lambda b, j: b.hunger[j] == (1 - b.feeding[j]) * b.community[j]
    )
    block.predation_equation = pyo.Constraint(model.prey, rule=predation)


def add_stocks(model: Model, block: Model, constants: Coefficients, numbers: ByCell) -> None:
    """B[s] = sum of selection N w dw, and V[s] the same at the fleet's prices."""
    biomass = dict(zip(model.fleets, constants.selected_biomass, strict=True))
    value = dict(zip(model.fleets, constants.selected_value, strict=True))

    def total(amounts: Floats) -> Expression:
        return pyo.quicksum(float(amounts[i, j]) * numbers[i, j] for i, j in np.argwhere(amounts).tolist())

    block.stock_equation = pyo.Constraint(model.fleets, rule=lambda b, s: b.stock[s] == total(biomass[s]))
    block.value_equation = pyo.Constraint(model.fleets, rule=lambda b, s: b.value[s] == total(value[s]))


def add_catch(model: Model, block: Model, step: StepInputs) -> None:
    """Y[s] = volume E[s] B[s], in tonnes."""
    block.catch_equation = pyo.Constraint(
        model.fleets, rule=lambda b, s: b.catch[s] == step.tonnes * b.effort[s] * b.stock[s]
    )


def add_rent(model: Model, block: Model, fleets: FleetParams, step: StepInputs) -> None:
    """rent[s] = volume E[s] (V[s] - A B[s]^(1 - gamma))"""

    def rent(_: Model, s: str) -> Expression:
        cost = fleets.cost_level[s] * block.stock[s] ** (1 - fleets.stock_elasticity[s])
        return block.rent[s] == step.tonnes * block.effort[s] * (block.value[s] - cost)

    block.rent_equation = pyo.Constraint(model.fleets, rule=rent)


def _linear_sum(coefficients: Floats, variables: Sequence[Component]) -> Expression:
    """Built directly, which is far quicker for these dense rows than Pyomo's operators are."""
    kept = np.flatnonzero(coefficients)
    terms = zip(coefficients[kept].tolist(), map(variables.__getitem__, kept.tolist()), strict=True)
    return LinearExpression(list(map(MonomialTermExpression, terms)))
