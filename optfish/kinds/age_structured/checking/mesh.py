"""Checks a chosen mesh: its bounds, its first-order conditions, and the shadow prices of its limits."""

from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulating.marginal_values import MarginalValues, of_mesh
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.results.checks import Check, measured, worst

from .prices import OPTIMUM, by_decision, multipliers
from .replacement import replacement_terms

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

_WITHIN, ON_MESH_BOUND = 1e-6, 1e-5  # shares of the mesh's range


def mesh_bound_checks(simulator: Simulator, answer: "Answer") -> list[Check]:
    if answer.mesh is None:
        return []
    parameters = simulator.parameters
    least, most = parameters.mesh_range
    excess = np.maximum(least - answer.mesh, answer.mesh - most)
    if parameters.policy.max_mesh_change is not None:
        excess[1:] = np.maximum(excess[1:], np.abs(np.diff(answer.mesh)) - parameters.policy.max_mesh_change)
    error, (year,) = worst(excess / (most - least))
    return [measured("mesh_bounds", error, _WITHIN, f"closest, or worst, in {parameters.year_name(year)}")]


def _slopes(simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues) -> Floats:
    """In each mesh that is chosen, with the limits priced in."""
    cost = multipliers(answer, len(run.effort))
    of_rising = cost["mesh_rise"] - cost["mesh_fall"]
    yearly = of_mesh(simulator, run, values) - of_rising + simulator.discount * np.append(of_rising[1:], 0.0)
    slopes = by_decision(simulator, yearly, simulator.parameters.mesh_count)
    if of_floor := replacement_terms(simulator, answer).mesh:
        slopes[-1] += of_floor / simulator.discount ** (len(slopes) - 1)
    return slopes


def mesh_optimum_checks(
    simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues, sizes: "TypicalSizes"
) -> list[Check]:
    """The most that moving any one mesh by the selectivity's width could gain, to first order."""
    parameters = simulator.parameters
    if answer.mesh is None or simulator.fleet.mesh is None:
        return []
    count = parameters.mesh_count
    least, most = parameters.mesh_range
    mesh, slopes = answer.mesh[:count], _slopes(simulator, answer, run, values)
    gain = np.abs(slopes) * np.clip(np.where(slopes > 0, most - mesh, mesh - least), 0.0, simulator.fleet.mesh.width)
    cost = multipliers(answer, len(run.effort))
    change, allowed = np.diff(mesh, prepend=mesh[0]), parameters.policy.max_mesh_change or 0.0
    gain += cost["mesh_rise"][:count] * np.maximum(allowed - change, 0.0)
    gain += cost["mesh_fall"][:count] * np.maximum(allowed + change, 0.0)
    gross = np.maximum(sizes.gain, values.gross * sizes.effort**simulator.fleet.control_power)
    error, (year,) = worst(gain / by_decision(simulator, gross, count))
    which = f"the mesh in {parameters.year_name(year)}" if count > 1 else "the mesh"
    return [measured("mesh_optimum", error, OPTIMUM, f"the largest first-order gain is from changing {which}")]


def prices_of_mesh_limits(
    simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues
) -> dict[str, Floats]:
    """By year of the model. The price of a bound on a lasting mesh stands in its first year."""
    if answer.mesh is None:
        return {}
    least, most = simulator.parameters.mesh_range
    slopes = _slopes(simulator, answer, run, values)
    slopes = np.pad(slopes, (0, len(answer.mesh) - len(slopes)))
    cost = multipliers(answer, len(answer.mesh))
    near = ON_MESH_BOUND * (most - least)
    return {
        "min_mesh": np.minimum(slopes, 0.0) * (answer.mesh <= least + near),
        "max_mesh": np.maximum(slopes, 0.0) * (answer.mesh >= most - near),
        "max_mesh_change": cost["mesh_rise"] + cost["mesh_fall"],
    }
