"""How far a size game's answer may lie from the simulator's. All are relative."""

from optfish.problems.size_game.parameters import SizeGameParameters

EXACT = 1e-6  # for what does not depend on a grid
GAIN = 1e-6  # from any other strategy
PRICE = 1e-3  # against a finite difference
DEMAND = 0.05  # the demand curve is approximated on a coarse grid
GRID = 1e-3  # the discretisation error under perfect selectivity, at 200 cells or more


def grid_tolerance(parameters: SizeGameParameters) -> float:
    return EXACT if parameters.is_knife_edge else GRID * max(200 / parameters.grid_cells, 1.0) ** 2


def quota_tolerance(parameters: SizeGameParameters) -> float:
    return 20 * EXACT + grid_tolerance(parameters)
