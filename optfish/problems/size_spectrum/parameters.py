"""The numbers of a size spectrum on its grid, as both the formulations and the simulator take them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable, WeightClasses
from optfish.problems.base import once_per_problem

from .grid import PRESETS, Calibration, SizeGrid, grid_of, is_preset_grid
from .sections import Dynamics, Ecosystem, Fleet, Path, Regime, present_fleets

if TYPE_CHECKING:
    from .declaration import SizeSpectrum

FleetMask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class FleetParameters:
    """The first axis of every array is the fleet. A number that is not given is NaN."""

    names: tuple[str, ...]
    selection: Floats  # by fleet, class and weight
    prices: Floats  # by fleet and weight
    stock_elasticity: Floats
    cost_level: Floats
    rent_margin: Floats
    tax: Floats
    landings_today: Floats  # NaN where `effort_today` is given in their place
    effort_today: Floats
    stock_today: Floats
    mean_price_today: Floats
    held_effort: Floats
    held_catch: Floats

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def is_free(self) -> FleetMask:
        """The fleets whose effort the regime decides."""
        return np.asarray(np.isnan(self.held_effort) & np.isnan(self.held_catch))


@dataclass(frozen=True, eq=False)
class SizeSpectrumParameters:
    ecosystem: Ecosystem  # for its rates and exponents; what a preset fills in is in `grid` and `calibration`
    grid: SizeGrid
    fleets: FleetParameters
    calibration: Calibration  # as given, or a start for fitting
    to_calibrate: tuple[str, ...]  # the fields of `calibration` that are to be fitted
    discount_rate: float
    regime: Regime
    holds_yield: bool  # when one fleet moves, the others keep their yields and not their efforts
    max_effort: float
    path: Path
    dynamics: Dynamics
    seed: int


@once_per_problem
def parameters_of(problem: SizeSpectrum) -> SizeSpectrumParameters:
    """Raises InputError where the keys give no usable grid, calibration or gear."""
    ecosystem, policy = problem.ecosystem, problem.policy
    fleets = present_fleets(problem.fleets)
    grid = grid_of(ecosystem)
    given = {key: value for key, value in ecosystem if key in Calibration._fields and value is not None}
    calibrates = not is_preset_grid(ecosystem) if ecosystem.calibrate is None else ecosystem.calibrate
    to_calibrate = tuple(key for key in Calibration._fields if calibrates and key not in given)
    _refuse_too_few_targets(list(fleets.values()), to_calibrate)
    return SizeSpectrumParameters(
        ecosystem=ecosystem,
        grid=grid,
        fleets=_fleet_parameters(fleets, grid),
        calibration=PRESETS[ecosystem.preset].calibration._replace(**given),
        to_calibrate=to_calibrate,
        discount_rate=problem.objective.discount_rate,
        regime=policy.regime,
        holds_yield=policy.hold == "yield",
        max_effort=policy.max_effort or (3.0 if policy.regime == "path" else 10.0),
        path=problem.path,
        dynamics=problem.dynamics,
        seed=problem.solver.seed,
    )


def _fleet_parameters(by_name: dict[str, Fleet], grid: SizeGrid) -> FleetParameters:
    selection, prices = [], []
    for name, fleet in by_name.items():
        selection.append(_selection(name, fleet, grid))
        prices.append(_prices(name, fleet, grid, selection[-1]))
    fleets = by_name.values()
    return FleetParameters(
        names=tuple(by_name),
        selection=np.array(selection),
        prices=np.array(prices),
        stock_elasticity=_array(fleet.stock_elasticity for fleet in fleets),
        cost_level=_array(fleet.cost_level for fleet in fleets),
        rent_margin=_array(fleet.rent_margin for fleet in fleets),
        tax=_array(fleet.tax for fleet in fleets),
        landings_today=_array(fleet.landings_today if fleet.effort_today is None else None for fleet in fleets),
        effort_today=_array(fleet.effort_today for fleet in fleets),
        stock_today=_array(fleet.stock_today for fleet in fleets),
        mean_price_today=_array(fleet.mean_price_today for fleet in fleets),
        held_effort=_array(fleet.effort for fleet in fleets),
        held_catch=_array(fleet.catch for fleet in fleets),
    )


def _array(numbers: Iterable[float | None]) -> Floats:
    return np.array(list(numbers), float)


def _selection(name: str, fleet: Fleet, grid: SizeGrid) -> Floats:
    """By class and weight."""
    classes = grid.asymptotic_weights * (1 + 1e-9)
    is_targeted = (classes >= fleet.from_class) & (classes < (fleet.below_class or math.inf))
    with np.errstate(over="ignore"):
        by_weight = 1 / (1 + np.exp(fleet.steepness * (fleet.half_weight**0.33 - grid.weights**0.33)))
    selection = np.where(is_targeted[:, None] & grid.has_fish, by_weight, 0.0)
    if selection.max() < 1e-3:
        lightest, heaviest = grid.asymptotic_weights[[0, -1]]
        raise InputError(
            f"fleets.{name} catches next to nothing. The classes reach {lightest:g} to {heaviest:g} g: "
            "check its from_class, below_class and half_weight."
        )
    return selection


def _prices(name: str, fleet: Fleet, grid: SizeGrid, selection: Floats) -> Floats:
    """By weight."""
    kilograms = grid.weights / 1000
    if isinstance(fleet.price, WeightClasses) and min(fleet.price.boundaries, default=0) > kilograms[-1]:
        raise InputError(
            f"fleets.{name}.price.boundaries are all above the heaviest fish, of {kilograms[-1]:.3g} kg. Give "
            "them in kg."
        )
    prices = None if isinstance(fleet.price, FromTable) else np.asarray(fleet.price(kilograms), float)
    if prices is None or not np.isfinite(prices).all() or not (selection * prices).max() > 0:
        raise InputError(
            f"fleets.{name}.price must be a curve that is finite, and above 0 for some fish it catches. Mend it."
        )
    return prices


def _refuse_too_few_targets(fleets: list[Fleet], unknown: tuple[str, ...]) -> None:
    targets = sum(target is not None for fleet in fleets for target in (fleet.stock_today, fleet.mean_price_today))
    has_landings = any(fleet.effort_today is None and fleet.landings_today for fleet in fleets)
    if targets < len(unknown) or ("volume" in unknown and not has_landings):
        raise InputError(
            f"ecosystem: calibrating {', '.join(unknown)} takes as many of the fleets' stock_today and "
            "mean_price_today, and for the volume some landings_today. Give those, or the values themselves, or set "
            "calibrate = false."
        )
