"""The grid of weights and classes on which a size spectrum lives, and the presets that choose it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .sections import Ecosystem

_MAX_CELLS = 20_000
_MAX_CELLS_OF_A_CLASS = 450
_PLANKTON_DOUBLINGS = 15  # below the egg


class Calibration(NamedTuple):
    """The keys of the ecosystem that can be fitted to the fleets' stocks and prices."""

    recruit_level: float
    recruit_exponent: float
    volume: float


class Resolution(NamedTuple):
    classes: int
    cells_per_doubling: int
    resource_cutoff: float


class Preset(NamedTuple):
    resolution: Resolution
    calibration: Calibration


# The cut-off of 0.27 g is fitted to the paper's indicators. The calibrations are to its cost levels.
PRESETS = {
    "printed": Preset(Resolution(25, 4, 1.0), Calibration(0.03206, -0.7062, 1.1336e14)),
    "matched": Preset(Resolution(25, 4, 0.27), Calibration(0.02287, -0.6423, 1.1542e14)),
    "medium": Preset(Resolution(13, 2, 0.27), Calibration(0.01642, -0.6261, 1.0916e14)),
    "coarse": Preset(Resolution(7, 1, 0.27), Calibration(0.009406, -0.5161, 0.8066e14)),
}


@dataclass(frozen=True, eq=False)
class SizeGrid:
    """Fish live on the last of the `prey_weights`, which begin with plankton alone. A cell is a class at a weight."""

    prey_weights: Floats
    prey_widths: Floats
    capacity: Floats  # kappa w^-lambda, at every prey weight
    egg_index: int  # the egg's place among the prey weights
    plankton_cells: int
    asymptotic_weights: Floats  # by class
    has_fish: NDArray[np.bool_]  # by class and weight
    growth_share: Floats  # by class and weight: the share of spare energy that is not spent on spawning
    preference: Floats  # by predator's and prey's weight

    @property
    def weights(self) -> Floats:
        """Those of fish, from the egg's on."""
        return self.prey_weights[self.egg_index :]

    @property
    def widths(self) -> Floats:
        return self.prey_widths[self.egg_index :]

    @property
    def capacity_at_fish(self) -> Floats:
        """The capacity at the weights of fish. It is the scale of their densities."""
        return self.capacity[self.egg_index :]

    @property
    def plankton_capacity(self) -> Floats:
        return self.capacity[: self.plankton_cells]

    @property
    def cells_with_fish(self) -> int:
        return int(self.has_fish.sum())


def grid_of(ecosystem: Ecosystem) -> SizeGrid:
    classes, per_doubling, cutoff = _resolution(ecosystem)
    egg_weight = ecosystem.egg_weight
    if not 4 * egg_weight <= ecosystem.lightest_class <= ecosystem.heaviest_class or cutoff < egg_weight:
        raise InputError(
            "ecosystem: egg_weight must be well under lightest_class, and no more than resource_cutoff; lightest_class "
            "no more than heaviest_class. Mend them."
        )
    asymptotic_weights = np.geomspace(ecosystem.lightest_class, ecosystem.heaviest_class, classes)
    last_cells = np.ceil(per_doubling * np.log2(asymptotic_weights / egg_weight) - 1e-9)  # the first that reach them
    if last_cells.sum() > _MAX_CELLS or last_cells[-1] > _MAX_CELLS_OF_A_CLASS:
        raise InputError(
            f"ecosystem: {last_cells.sum():.0f} cells with fish, {last_cells[-1]:.0f} to a class, are past the limits "
            f"of {_MAX_CELLS} and {_MAX_CELLS_OF_A_CLASS}. Lower classes or cells_per_doubling."
        )
    egg_index = _PLANKTON_DOUBLINGS * per_doubling
    steps_from_egg = np.arange(-egg_index, last_cells[-1] + 1)
    prey_weights = egg_weight * 2 ** (steps_from_egg / per_doubling)
    cells, weights = steps_from_egg[egg_index:], prey_weights[egg_index:]

    relative = weights / asymptotic_weights[:, None]
    spawning_share = relative ** (1 - ecosystem.intake_exponent) / (1 + (relative / ecosystem.maturation) ** -10.0)
    from_preferred_prey = np.log(weights[:, None] / (ecosystem.predator_prey_ratio * prey_weights))
    spectrum_exponent = 2 - ecosystem.intake_exponent + ecosystem.search_exponent
    return SizeGrid(
        prey_weights=prey_weights,
        prey_widths=prey_weights * (2 ** (1 / per_doubling) - 1),
        capacity=ecosystem.resource_level * prey_weights**-spectrum_exponent,
        egg_index=egg_index,
        plankton_cells=int((prey_weights <= cutoff * (1 + 1e-9)).sum()),
        asymptotic_weights=asymptotic_weights,
        has_fish=cells <= last_cells[:, None],
        growth_share=np.where(cells < last_cells[:, None], 1 - spawning_share, 0.0),
        preference=np.exp(-(from_preferred_prey**2) / (2 * ecosystem.diet_width**2)),
    )


def is_preset_grid(ecosystem: Ecosystem) -> bool:
    """Whether the grid is the one to which the preset's calibration was fitted."""
    usual = Ecosystem()
    return (
        _resolution(ecosystem) == PRESETS[ecosystem.preset].resolution
        and ecosystem.lightest_class == usual.lightest_class
        and ecosystem.heaviest_class == usual.heaviest_class
        and ecosystem.egg_weight == usual.egg_weight
    )


def _resolution(ecosystem: Ecosystem) -> Resolution:
    preset = PRESETS[ecosystem.preset].resolution
    return Resolution(
        ecosystem.classes or preset.classes,
        ecosystem.cells_per_doubling or preset.cells_per_doubling,
        ecosystem.resource_cutoff or preset.resource_cutoff,
    )
