"""The constants of a size spectrum's equations: its biology, gear and prices, for densities relative to capacity."""

from dataclasses import dataclass

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters

_MIN_PREFERENCE = 1e-10  # prey that is liked less is left out


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Indexed by class i, fish weight j, prey weight k counted from the lightest, and fleet s."""

    egg_index: int  # the k of j = 0
    max_assimilation: Floats  # [j]: delta h w^m
    metabolism: Floats  # [j]: k_s w^d
    outflow: Floats  # [i, j]: the rate at which fish grow out of a cell, for each unit of spare energy
    inflow: Floats  # [i, j]: the same, as it arrives in cell j + 1
    background_mortality: Floats  # [i]: mu0 W^(m - 1)
    regrowth: Floats  # [k]: r0 w^(d - 1)
    food: Floats  # [j, k]: the prey that a fish meets, over the most that it can eat
    risk: Floats  # [k, j]: the mortality from predators that are wholly hungry
    selection: Floats  # [s, i, j]
    selected_biomass: Floats  # [s, i, j]
    selected_value: Floats  # [s, i, j]


def coefficients_of(parameters: SizeSpectrumParameters) -> Coefficients:
    grid, ecosystem, fleets = parameters.grid, parameters.ecosystem, parameters.fleets
    weights, capacity = grid.weights, grid.capacity_at_fish
    preference = grid.preference.copy()
    preference[preference <= _MIN_PREFERENCE] = 0.0
    search = ecosystem.search_volume * weights**ecosystem.search_exponent
    max_intake = ecosystem.max_intake * weights**ecosystem.intake_exponent
    prey_biomass = grid.capacity * grid.prey_weights * grid.prey_widths
    selected_biomass = fleets.selection * (capacity * weights * grid.widths)
    return Coefficients(
        egg_index=grid.egg_index,
        max_assimilation=max_assimilation(parameters),
        metabolism=ecosystem.metabolism * weights**ecosystem.metabolism_exponent,
        outflow=grid.growth_share / grid.widths,
        inflow=grid.growth_share[:, :-1] * capacity[:-1] / (capacity * grid.widths)[1:],
        background_mortality=ecosystem.background_mortality
        * grid.asymptotic_weights ** (ecosystem.intake_exponent - 1),
        regrowth=ecosystem.resource_rate * grid.prey_weights ** (ecosystem.metabolism_exponent - 1),
        food=(search / max_intake)[:, None] * preference * prey_biomass,
        risk=preference.T * (search * (capacity * grid.widths)),
        selection=fleets.selection,
        selected_biomass=selected_biomass,
        selected_value=selected_biomass * fleets.prices[:, None],
    )


def max_assimilation(parameters: SizeSpectrumParameters) -> Floats:
    """The energy that a fully fed fish of each weight takes up in a year."""
    ecosystem = parameters.ecosystem
    return ecosystem.assimilation * ecosystem.max_intake * parameters.grid.weights**ecosystem.intake_exponent
