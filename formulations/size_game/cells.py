"""The data of each cell of the size axis, for the models of perfect selectivity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.formulations.race import break_even_log_survival
from optfish.problems.size_game.parameters import Rules, SizeGameParameters

_GAUSS_POINTS, NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
NODE_POSITIONS = (1 + _GAUSS_POINTS) / 2  # within a cell, from 0 to 1


class OwnerCells(NamedTuple):
    """A cell's effort takes its fish at the cell's middle."""

    measures: Floats  # the rows of `Cohort.measures`, for the whole unfished cohort
    squared_costs: Floats  # of a cell's effort
    most_efforts: Floats
    is_closed: NDArray[np.bool_]


class RaceCells(NamedTuple):
    """A cell's effort is spread over it. Revenue nearly equals cost, so a cruder sum would swamp the rent."""

    measures: Floats  # as for the owner, but at each node of each cell
    ceilings: Floats  # on log survival
    most_efforts: Floats


def cell_count(parameters: SizeGameParameters) -> int:
    """There are cells without width at the minimum size and on both sides of each jump in price, for impulses."""
    return parameters.grid_cells + 1 + 3 * len(parameters.cohort.jumps)


def owner_cells(parameters: SizeGameParameters, edges: Floats, widths: Floats, rules: Rules) -> OwnerCells:
    cohort, squared_cost = parameters.cohort, parameters.cost.per_effort_squared
    middles = edges[1:] - widths / 2
    forbids_impulses = squared_cost > 0 or rules.max_effort < np.inf
    is_closed = (widths == 0) & forbids_impulses
    is_closed[1:] |= (widths[:-1] == 0) & (edges[2:] == edges[1:-1])  # a second impulse at one size would be a tie
    return OwnerCells(
        measures=cohort.measures(middles) * cohort.unfished_numbers(middles),
        squared_costs=np.divide(squared_cost, widths, out=np.zeros_like(widths), where=widths > 0),
        most_efforts=_most_efforts(widths, rules),
        is_closed=is_closed,
    )


def race_cells(parameters: SizeGameParameters, edges: Floats, widths: Floats, rules: Rules) -> RaceCells:
    cohort, ends = parameters.cohort, edges[1:]
    net_biovalue = rules.net_value(cohort.measures(ends)) * cohort.unfished_numbers(ends)
    nodes = ends[:, None] - widths[:, None] * (1 - NODE_POSITIONS)
    return RaceCells(
        measures=cohort.measures(nodes) * cohort.unfished_numbers(nodes),
        ceilings=break_even_log_survival(net_biovalue / parameters.cost.per_effort),
        most_efforts=_most_efforts(widths, rules),
    )


def _most_efforts(widths: Floats, rules: Rules) -> Floats:
    return np.full_like(widths, np.inf) if rules.max_effort == np.inf else rules.max_effort * widths
