"""The spawning floor in equilibrium, where it limits the last effort and the last mesh together."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.per_recruit import per_recruit

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer

_STEP = 1e-5  # relative


class Replacement(NamedTuple):
    """What that limit adds to the slopes of the Lagrangian, by differences, in money of year 0."""

    control: float = 0.0
    mesh: float = 0.0
    floor: float = 0.0
    unused: float = 0.0  # its price times its slack


def replacement_terms(simulator: Simulator, answer: "Answer") -> Replacement:
    """`simulator` has the answer's mesh. A price of the wrong sign proves nothing, and counts as zero."""
    price = max(-answer.replacement_price, 0.0)
    last = simulator.parameters.last_year
    gear, power = last.fleet.mesh, last.fleet.control_power
    if not price or gear is None:
        return Replacement()

    def surplus(control: float, mesh: float, floor: float) -> float:
        recruits = float(last.stock.recruitment(np.array([floor]))[0])
        recruit = per_recruit(last.stock, last.fleet.at_mesh(mesh), max(control, 0.0) ** (1 / power), recruits)
        return recruits * recruit.spawners - floor

    point = np.array([answer.effort[-1] ** power, gear.midpoint, simulator.parameters.floor_on_mesh_and_effort])
    steps = _STEP * np.array([point[0] or 1.0, gear.width, point[2]])
    rises = [surplus(*(point + step)) - surplus(*(point - step)) for step in np.diag(steps)]
    control, mesh, floor = price * np.array(rises) / (2 * steps)
    return Replacement(control, mesh, floor, price * max(surplus(*point), 0.0))
