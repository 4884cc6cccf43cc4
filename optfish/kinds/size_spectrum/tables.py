"""The summary and tables of a size spectrum."""

from collections.abc import Mapping, Sequence

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters

from .simulating.calibration import StatusQuo
from .simulator import Accounts, FishedState, Simulator


def fleet_columns(names: Sequence[str], effort: Floats, accounts: Accounts) -> Columns:
    """From arrays whose last axis is the fleet. Without another axis, they are figures for the summary."""
    arrays = {
        "effort": effort,
        "yield": accounts.catch,
        "rent": accounts.rent,
        "stock": accounts.stock,
        "mean_price": accounts.mean_price,
    }
    return {
        f"{figure}_{name}": array[..., fleet] for figure, array in arrays.items() for fleet, name in enumerate(names)
    }


def benefit_columns(names: Sequence[str], benefits: Floats) -> Columns:
    """The indicators, their totals and the corrective taxes. The last axes are the affected and the acting fleet."""
    fleets = list(enumerate(names))
    columns = {f"benefit_{to}_from_{by}": benefits[..., j, i] for j, to in fleets for i, by in fleets}
    columns |= {f"total_benefit_{by}": benefits[..., i].sum(axis=-1) for i, by in fleets}
    columns |= {f"tax_{by}": 0.0 - np.delete(benefits[..., i], i, axis=-1).sum(axis=-1) for i, by in fleets}
    return columns


def calibration_summary(parameters: SizeSpectrumParameters, status_quo: StatusQuo) -> dict[str, float]:
    levels = zip(parameters.fleets.names, status_quo.cost_levels, strict=True)
    fitted = {key: value for key, value in status_quo.calibration._asdict().items() if key in parameters.to_calibrate}
    return {f"cost_level_{name}": level for name, level in levels} | fitted


def marks_table(names: Sequence[str], efforts_by_regime: Mapping[str, Floats]) -> Columns:
    efforts = np.array(list(efforts_by_regime.values()))
    by_fleet = {f"effort_{name}": efforts[:, fleet] for fleet, name in enumerate(names)}
    return {"regime": list(efforts_by_regime), **by_fleet}


def spectrum_tables(simulator: Simulator, fished: FishedState, status_quo: StatusQuo) -> dict[str, Columns]:
    """The tables `spectrum` and `classes`. Biomass is per unit of ln weight, in g / m^3."""
    grid, state = simulator.grid, fished.state
    feeding, predation = simulator.feeding_and_predation(simulator.community(state))
    biomass_per_density = grid.weights**2
    all_numbers = state.numbers.sum(axis=0)
    class_shares = np.divide(state.numbers, all_numbers, np.zeros_like(state.numbers), where=all_numbers > 0)
    plankton = np.pad(state.plankton, (0, len(grid.prey_weights) - grid.plankton_cells))[grid.egg_index :]
    fishing = fished.effort[:, None, None] * simulator.fleets.selection
    spectrum = {
        "weight": grid.weights,
        "numbers": all_numbers,
        "biomass": all_numbers * biomass_per_density,
        "biomass_today": status_quo.fished.state.numbers.sum(axis=0) * biomass_per_density,
        "plankton_biomass": plankton * biomass_per_density,
        "feeding_level": feeding,
        "predation": predation[grid.egg_index :],
    }
    for name, mortality in zip(simulator.fleets.names, fishing, strict=True):
        spectrum[f"fishing_{name}"] = (mortality * class_shares).sum(axis=0)
    class_of_cell, weight_of_cell = np.nonzero(grid.has_fish)
    classes = {
        "asymptotic_weight": grid.asymptotic_weights[class_of_cell],
        "weight": grid.weights[weight_of_cell],
        "numbers": state.numbers[grid.has_fish],
        "biomass": (state.numbers * biomass_per_density)[grid.has_fish],
        "fishing_mortality": fishing.sum(axis=0)[grid.has_fish],
    }
    return {"spectrum": spectrum, "classes": classes}
