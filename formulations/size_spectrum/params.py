"""The mutable Params of the size-spectrum models: their values, and typed records of them for the equations.

Biology, gear and prices are constants of a model. Costs, and who may do what, are its Params. Most begin blank, and
are set once the status quo is known, or for each solve.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from optfish.formulations.base import ParamValues
from optfish.problems.size_spectrum.grid import Calibration, SizeGrid
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters
from optfish.solvers.aliases import Component, Expression, Model


@dataclass(frozen=True)
class FleetParams:
    """Those that both models have, by fleet. Each field has the name of its Param."""

    stock_elasticity: Component  # gamma
    cost_level: Component  # A
    min_effort: Component
    max_effort: Component

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(*(model.component(field.name) for field in fields(cls)))


@dataclass(frozen=True)
class SteadyParams(FleetParams):
    """Those that say which steady state is sought. An infinite slack switches a row off."""

    rent_weight: Component  # by fleet, in the objective
    catch_weight: Component  # by fleet, in the objective
    catch_target: Component  # by fleet
    catch_slack: Component  # by fleet
    tax: Component  # by fleet
    margin_slack: Component  # by fleet
    min_share: Component  # of the targets for the catch
    share_weight: Component  # in the objective
    min_calibrated: Component  # by field of `Calibration`
    max_calibrated: Component
    stock_today: Component  # by fleet: a target of the calibration
    stock_weight: Component
    price_today: Component  # by fleet: another
    price_weight: Component


@dataclass(frozen=True)
class StepInputs:
    """What one implicit step starts from. These are Params, or the variables of an earlier step."""

    log_recruits: Sequence[Component]  # by class: ln N at the egg's weight
    tonnes: Expression  # what a density of 1 g / m^3 makes
    previous_log_fish: Component
    previous_plankton: Component
    rate: Component  # 1 / the step's years


def ecosystem_structure(parameters: SizeSpectrumParameters) -> Hashable:
    mutable = (*Calibration._fields, "calibrate")
    biology = tuple((key, value) for key, value in parameters.ecosystem if key not in mutable)
    fleets = parameters.fleets
    return biology, fleets.names, fleets.selection.tobytes(), fleets.prices.tobytes()


def grown_cells(grid: SizeGrid) -> list[tuple[int, int]]:
    """The class and weight of each cell with fish, except the eggs'."""
    return [(i, j) for i, j in np.argwhere(grid.has_fish).tolist() if j > 0]


def fleet_values(parameters: SizeSpectrumParameters) -> ParamValues:
    fleets = parameters.fleets
    blank = dict.fromkeys(fleets.names, 0.0)
    return {
        "stock_elasticity": dict(zip(fleets.names, fleets.stock_elasticity.tolist(), strict=True)),
        "cost_level": blank,
        "min_effort": blank,
        "max_effort": blank,
    }


def steady_state_values(parameters: SizeSpectrumParameters) -> ParamValues:
    fleets = parameters.fleets
    blank = ("rent_weight", "catch_weight", "catch_target", "tax", "stock_weight", "price_weight")
    return {
        **fleet_values(parameters),
        **{name: dict.fromkeys(fleets.names, 0.0) for name in blank},
        "catch_slack": dict.fromkeys(fleets.names, np.inf),
        "margin_slack": dict.fromkeys(fleets.names, np.inf),
        "stock_today": dict(zip(fleets.names, np.nan_to_num(fleets.stock_today, nan=1.0).tolist(), strict=True)),
        "price_today": dict(zip(fleets.names, np.nan_to_num(fleets.mean_price_today, nan=1.0).tolist(), strict=True)),
        "min_calibrated": dict.fromkeys(Calibration._fields, 1.0),
        "max_calibrated": dict.fromkeys(Calibration._fields, 1.0),
        **_blank_state("anchor", parameters.grid),
        "rate": 0.0,
        "min_share": 1.0,
        "share_weight": 0.0,
    }


def path_values(parameters: SizeSpectrumParameters) -> ParamValues:
    path = parameters.path
    step_rates = np.append(np.full(path.steps, 1 / path.step), parameters.discount_rate)
    return {
        **fleet_values(parameters),
        "discount": dict(enumerate(step_weights(parameters))),
        "rate": dict(enumerate(step_rates.tolist())),
        "smoothing": path.smoothing,
        "tonnes": 0.0,
        "log_recruits": dict.fromkeys(range(len(parameters.grid.asymptotic_weights)), 0.0),
        "effort_today": dict.fromkeys(parameters.fleets.names, 0.0),
        **_blank_state("today", parameters.grid),
    }


def step_weights(parameters: SizeSpectrumParameters) -> list[float]:
    """The discounted years that each step of a path stands for. The last stands for all later time."""
    path, rate = parameters.path, parameters.discount_rate
    factors = (1 + rate * path.step) ** -np.arange(1.0, path.steps + 1)
    return [*(path.step * factors).tolist(), float(factors[-1] / rate)]


def _blank_state(prefix: str, grid: SizeGrid) -> ParamValues:
    return {
        f"{prefix}_log_fish": dict.fromkeys(grown_cells(grid), 0.0),
        f"{prefix}_plankton": dict.fromkeys(range(-grid.egg_index, grid.plankton_cells - grid.egg_index), 0.0),
    }
