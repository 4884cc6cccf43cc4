"""A size spectrum's parameters on its grid: all that the formulations and the simulator share."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable, WeightClasses

from .declaration import MAX_CELLS, Fleets, SizeSpectrum

_PLANKTON_DOUBLINGS = 15  # below the egg
_GRID = ("classes", "cells_per_doubling", "resource_cutoff")


class Calibration(NamedTuple):
    recruit_level: float
    recruit_exponent: float
    volume: float


# The cut-off of 0.27 g is fitted to the paper's indicators. The calibrations are to its cost levels.
_PRESETS = {
    "printed": ((25, 4, 1.0), Calibration(0.03206, -0.7062, 1.1336e14)),
    "matched": ((25, 4, 0.27), Calibration(0.02287, -0.6423, 1.1542e14)),
    "medium": ((13, 2, 0.27), Calibration(0.01642, -0.6261, 1.0916e14)),
    "coarse": ((7, 1, 0.27), Calibration(0.009406, -0.5161, 0.8066e14)),
}


@dataclass(frozen=True, eq=False)
class Sea:
    """Fish live on the last of the `prey_weights`, which begin with plankton alone."""

    prey_weights: Floats
    prey_widths: Floats
    capacity: Floats  # kappa w^-lambda, at every prey weight
    plankton_cells: int
    asymptotes: Floats
    alive: NDArray[np.bool_]  # by class and weight
    for_growth: Floats  # by class and weight: the share of spare energy that is not spent on spawning
    preference: Floats  # by predator's and prey's weight
    selection: Floats  # by fleet, class and weight
    prices: Floats  # by fleet and weight
    calibration: Calibration  # as given, or a start for fitting
    to_calibrate: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def first(self) -> int:
        """The egg's place among the prey weights."""
        return len(self.prey_weights) - int(self.alive.shape[1])

    @property
    def weights(self) -> Floats:
        return self.prey_weights[self.first :]

    @property
    def widths(self) -> Floats:
        return self.prey_widths[self.first :]


def sea_of(problem: SizeSpectrum) -> Sea:
    given = problem.ecosystem
    usual, fitted = _PRESETS[given.preset]
    grid: list[Any] = [getattr(given, key) or value for key, value in zip(_GRID, usual, strict=True)]
    classes, fineness, cutoff = grid
    if not 4 * given.egg_weight <= given.lightest_class <= given.heaviest_class or cutoff < given.egg_weight:
        raise InputError(
            "ecosystem: egg_weight must be well under lightest_class, and no more than resource_cutoff; lightest_class "
            "no more than heaviest_class. Mend them."
        )
    asymptotes = np.geomspace(given.lightest_class, given.heaviest_class, classes)
    lasts = np.ceil(fineness * np.log2(asymptotes / given.egg_weight) - 1e-9)  # the first cells that reach them
    if lasts.sum() > MAX_CELLS or lasts[-1] > 450:
        raise InputError(
            f"ecosystem: {lasts.sum():.0f} cells with fish, {lasts[-1]:.0f} to a class, are past the limits of "
            f"{MAX_CELLS} and 450. Lower classes or cells_per_doubling."
        )
    steps = np.arange(-_PLANKTON_DOUBLINGS * fineness, lasts[-1] + 1)
    prey, cells = given.egg_weight * 2 ** (steps / fineness), steps[steps >= 0]
    weights, alive = prey[steps >= 0], cells <= lasts[:, None]
    relative = weights / asymptotes[:, None]
    spawning = relative ** (1 - given.intake_exponent) / (1 + (relative / given.maturation) ** -10.0)
    known = {key: getattr(given, key) for key in Calibration._fields if getattr(given, key) is not None}
    own_grid = tuple(grid) != usual or (given.lightest_class, given.heaviest_class, given.egg_weight) != (
        16,
        65536,
        0.001,
    )
    unknown = tuple(key for key in Calibration._fields if key not in known)
    to_calibrate = unknown if given.calibrate or (given.calibrate is None and own_grid) else ()
    _refuse_too_few_targets(problem, to_calibrate)
    selection, prices = zip(
        *(_gear(problem, name, asymptotes, weights, alive) for name in problem._fleets), strict=True
    )
    notes = ["Recruitment is fixed in this model, so no stock can collapse."]
    if given.resource_cutoff is None:
        notes.append(
            "The printed parameters do not give the paper's indicators: see the preset matched."
            if given.preset == "printed"
            else f"The preset {given.preset} is fitted: its plankton ends at 0.27 g, where the paper prints 1 g."
        )
    notes += _calibration_notes(problem, to_calibrate)
    return Sea(
        prey_weights=prey,
        prey_widths=prey * (2 ** (1 / fineness) - 1),
        capacity=given.resource_level * prey ** -(2 - given.intake_exponent + given.search_exponent),
        plankton_cells=int((prey <= cutoff * (1 + 1e-9)).sum()),
        asymptotes=asymptotes,
        alive=alive,
        for_growth=np.where(cells < lasts[:, None], 1 - spawning, 0.0),
        preference=np.exp(
            -(np.log(weights[:, None] / (given.predator_prey_ratio * prey)) ** 2) / (2 * given.diet_width**2)
        ),
        selection=np.array(selection),
        prices=np.array(prices),
        calibration=fitted._replace(**known),
        to_calibrate=to_calibrate,
        notes=tuple(notes),
    )


def _calibration_notes(problem: SizeSpectrum, to_calibrate: tuple[str, ...]) -> list[str]:
    """A calibration takes up part of any change in prices, which a scenario must know."""
    notes, fleets, usual = [], problem._fleets, dict(Fleets())
    repriced = [name for name, fleet in fleets.items() if name not in usual or fleet.price != usual[name].price]
    if free := [name for name in repriced if fleets[name].cost_level is None]:
        notes.append(
            f"The cost of {', '.join(free)} is calibrated to rent_margin, so it rises and falls with the price. For a "
            "price scenario, give cost_level."
        )
    if to_calibrate and (aimed := [name for name in repriced if fleets[name].mean_price_today]):
        notes.append(
            f"The sea is refitted so that {', '.join(aimed)} earns mean_price_today at its own price curve. For a "
            f"price scenario, give ecosystem.{', '.join(to_calibrate)} as they are without it."
        )
    return notes


def _gear(problem: SizeSpectrum, name: str, asymptotes: Floats, weights: Floats, alive: Any) -> tuple[Floats, Floats]:
    fleet, classes = problem._fleets[name], asymptotes * (1 + 1e-9)
    fished = (classes >= fleet.from_class) & (classes < (fleet.below_class or math.inf))
    with np.errstate(over="ignore"):
        selection = fished[:, None] * alive / (1 + np.exp(fleet.steepness * (fleet.half_weight**0.33 - weights**0.33)))
    if selection.max() < 1e-3:
        raise InputError(
            f"fleets.{name} catches next to nothing. The classes reach {asymptotes[0]:g} to {asymptotes[-1]:g} g: "
            "check its from_class, below_class and half_weight."
        )
    if isinstance(fleet.price, WeightClasses) and min(fleet.price.boundaries, default=0) > weights[-1] / 1000:
        raise InputError(
            f"fleets.{name}.price.boundaries are all above the heaviest fish, of {weights[-1] / 1000:.3g} kg. Give "
            "them in kg."
        )
    prices = (
        np.full(1, np.nan) if isinstance(fleet.price, FromTable) else np.asarray(fleet.price(weights / 1000), float)
    )
    if not np.isfinite(prices).all() or not (selection * prices).max() > 0:
        raise InputError(
            f"fleets.{name}.price must be a curve that is finite, and above 0 for some fish it catches. Mend it."
        )
    return selection, prices


def _refuse_too_few_targets(problem: SizeSpectrum, unknown: tuple[str, ...]) -> None:
    fleets = problem._fleets.values()
    targets = sum(target is not None for fleet in fleets for target in (fleet.stock_today, fleet.mean_price_today))
    if targets < len(unknown) or (
        "volume" in unknown and all(f.effort_today is not None or not f.landings_today for f in fleets)
    ):
        raise InputError(
            f"ecosystem: calibrating {', '.join(unknown)} takes as many of the fleets' stock_today and "
            "mean_price_today, and for the volume some landings_today. Give those, or the values themselves, or set "
            "calibrate = false."
        )
