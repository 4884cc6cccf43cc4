"""Cuts the axis of body mass into cells, and works out the unfished stock in each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.problems.open_access.parameters import OpenAccessParameters

_PIECES = 4  # of a cell, for its quadratures
_GAUSS_OFFSETS = np.array([-0.5, 0.5]) / 3**0.5  # from the middle of a piece


class Cells(NamedTuple):
    """The unfished stock. A flux is of the whole recruitment."""

    edges: Floats
    middles: Floats
    durations: Floats  # the years that a fish spends in each cell
    flux: Floats  # through each middle
    spawners: Floats  # the spawning biomass in each cell, and last that beyond the end
    revenue_over_cost: Floats  # of effort, at the end of each cell
    effort_costs: Floats  # of a unit of fishing mortality, summed over the cell

    @property
    def is_impulse(self) -> NDArray[np.bool_]:
        """Which cells have no width."""
        return np.asarray(self.middles == self.edges[1:])


def cell_count(parameters: OpenAccessParameters) -> int:
    """Of the grid that `grid_edges` makes."""
    count = parameters.grid_cells + 1 + 2 * len(parameters.axis.breaks)
    if parameters.policy.form == "managed":
        count += 2
    if not parameters.axis.growth_stops:
        count += 1
    return count


def grid_edges(parameters: OpenAccessParameters, managed_weight: float | None = None) -> Floats:
    """Mostly even in the cube root of mass; with edges where the curves break, and cells without width for impulses."""
    axis = parameters.axis
    coordinates = axis.even_coordinates(2000)
    weights, _ = axis.from_coordinate(coordinates)
    progress = np.cbrt(weights / axis.largest_weight) + 0.4 * np.linspace(0, 1, len(coordinates))
    even_progress = np.linspace(progress[0], progress[-1], parameters.grid_cells + 1)
    edges, _ = axis.from_coordinate(np.interp(even_progress, progress, coordinates))
    edges[[0, -1]] = axis.egg_weight, axis.final_weight
    extra = [axis.egg_weight, *axis.breaks, *np.nextafter(axis.breaks, 0)]
    if managed_weight is not None:
        extra += [managed_weight, managed_weight]
    if not axis.growth_stops:
        extra.append(axis.final_weight)  # the last chance to take fish that die at that mass
    return np.sort(np.append(edges, extra))


def unfished_cells(parameters: OpenAccessParameters, edges: Floats) -> Cells:
    """By two-point Gauss quadrature. The arrays within are by cell, piece and point."""
    axis, recruits = parameters.axis, parameters.recruitment.unfished
    coordinates, ends = axis.to_coordinate(edges), edges[1:]
    steps = np.diff(coordinates)[:, None, None] / _PIECES
    points = coordinates[:-1, None, None] + steps * (np.arange(_PIECES)[:, None] + 0.5 + _GAUSS_OFFSETS)
    weights, slopes = axis.from_coordinate(points)
    years = (slopes / axis.growth(weights)) * steps / 2
    deaths = (years * axis.mortality(weights)).sum(axis=2)
    earlier_deaths = np.cumsum(deaths).reshape(deaths.shape) - deaths
    flux = recruits * np.exp(-earlier_deaths[..., None] - deaths[..., None] * (0.5 + _GAUSS_OFFSETS))
    flux_at_ends = recruits * np.exp(-earlier_deaths[:, -1] - deaths[:, -1])

    middles, _ = axis.from_coordinate((coordinates[1:] + coordinates[:-1]) / 2)
    middles = np.where(np.diff(edges) <= 1e-14 * ends, ends, middles)
    spawners = np.where(middles > axis.maturation_weight, (flux * weights * years).sum(axis=(1, 2)), 0.0)
    fully_grown = flux_at_ends[-1] * axis.final_weight / axis.mortality(edges[-1:]) if axis.growth_stops else 0.0
    revenue = axis.price(ends) * axis.catchability(ends) * ends**2 * flux_at_ends
    return Cells(
        edges=edges,
        middles=middles,
        durations=years.sum(axis=(1, 2)),
        flux=recruits * np.exp(-earlier_deaths[:, _PIECES // 2]),
        spawners=np.append(spawners, fully_grown),
        revenue_over_cost=revenue / (axis.growth(ends) * axis.cost(ends)),
        effort_costs=axis.cost(middles) * axis.growth(middles) / (axis.catchability(middles) * middles),
    )


def spawning_weights(cells: Cells) -> Floats:
    """Spawning biomass over the unfished is this times survival at the edges."""
    halves, fully_grown = cells.spawners[:-1] / 2, cells.spawners[-1]
    return np.asarray((np.append(halves, fully_grown) + np.append(0.0, halves)) / cells.spawners.sum())
