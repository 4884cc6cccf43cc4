"""The summary and tables of a sea."""

from typing import Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.kinds.size_spectrum.simulating.calibration import Today
from optfish.problems.size_spectrum.declaration import SizeSpectrum

from .simulator import Fished, Simulator


def by_fleet_columns(
    problem: SizeSpectrum,
    effort: Floats,
    catch: Floats,
    rent: Floats,
    stock: Floats,
    mean_price: Floats,
    benefits: Floats | None = None,
) -> dict[str, Any]:
    """By name, from arrays whose last axis is the fleet; for `benefits`, the fleet affected and then the one acting."""
    fleets = list(enumerate(problem._fleets))
    arrays = {"effort": effort, "yield": catch, "rent": rent, "stock": stock, "mean_price": mean_price}
    named = {f"{quantity}_{name}": array[..., at] for quantity, array in arrays.items() for at, name in fleets}
    if benefits is not None:
        named |= {f"benefit_{to}_from_{by}": benefits[..., j, i] for j, to in fleets for i, by in fleets}
        named |= {f"total_benefit_{by}": benefits[..., i].sum(axis=-1) for i, by in fleets}
        named |= {f"tax_{by}": 0.0 - np.delete(benefits[..., i], i, axis=-1).sum(axis=-1) for i, by in fleets}
    return named


def calibration_summary(problem: SizeSpectrum, today: Today) -> dict[str, Any]:
    levels = {f"cost_level_{name}": level for name, level in zip(problem._fleets, today.cost_levels, strict=True)}
    return levels | {key: getattr(today.calibration, key) for key in problem._sea.to_calibrate}


def marks_table(problem: SizeSpectrum, marks: dict[str, Floats]) -> Columns:
    """The fleets' efforts under each regime."""
    efforts = np.array(list(marks.values()))
    return {"regime": list(marks), **{f"effort_{name}": efforts[:, at] for at, name in enumerate(problem._fleets)}}


def spectrum_tables(simulator: Simulator, fished: Fished, today: Today) -> dict[str, Columns]:
    """Biomass is per unit of ln weight, in g / m^3."""
    sea, (state, effort) = simulator.sea, fished
    feeding, predation = simulator.feeding_and_predation(simulator.community(state))
    squares, total = sea.weights**2, state.fish.sum(axis=0)
    plankton = np.pad(state.plankton, (0, len(sea.prey_weights) - sea.plankton_cells))[sea.first :]
    fishing = effort[:, None, None] * sea.selection
    shares = np.divide(state.fish, total, np.zeros_like(state.fish), where=total > 0)
    classes, cells = np.nonzero(sea.alive)
    return {
        "spectrum": {
            "weight": sea.weights,
            "numbers": total,
            "biomass": total * squares,
            "biomass_today": today.fished.state.fish.sum(axis=0) * squares,
            "plankton_biomass": plankton * squares,
            "feeding_level": feeding,
            "predation": predation[sea.first :],
            **{
                f"fishing_{name}": (rates * shares).sum(axis=0)
                for name, rates in zip(simulator.problem._fleets, fishing, strict=True)
            },
        },
        "classes": {
            "asymptotic_weight": sea.asymptotes[classes],
            "weight": sea.weights[cells],
            "numbers": state.fish[sea.alive],
            "biomass": (state.fish * squares)[sea.alive],
            "fishing_mortality": fishing.sum(axis=0)[sea.alive],
        },
    }
