"""Checks every reported steady state against the simulator, from its row of the table."""

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.kinds.equations.simulating.stability import CURVED, Hamiltonian, stability_of
from optfish.kinds.equations.simulator import Simulator
from optfish.kinds.figure_checks import Figures
from optfish.problems.equations.trajectory import Sizes, SteadyPoint, Trajectory
from optfish.results.checks import Check, measured, worst, worst_of

from .limits import limit_checks, limit_sides

_EXACT, _FIRST_ORDER = 1e-6, 1e-5


def verify_steady_states(simulator: Simulator, summary: Summary, tables: Tables, sizes: Sizes) -> list[Check]:
    table, figures = tables["steady_states"], Figures(summary, tables, 1e-8)
    points = [_point(simulator, tables, row) for row in range(len(table["objective"]))]
    reported = int(np.argmax(table["reported"]))
    states, controls = np.array([point.states for point in points]).T, np.array([point.controls for point in points]).T
    for name, values in zip(
        simulator.parameters.quantity_names, simulator.quantities(0.0, states, controls), strict=True
    ):
        figures.expect_column("steady_states", name, values)
    for name in summary:
        figures.expect(name, table[name][reported])
        if name in tables["path"]:
            figures.expect_column("path", name, table[name][reported : reported + 1])
    shift = stability_of(simulator, points[reported], sizes).gain_from_shift
    rivals = measured("rivals", max(shift, 0.0), CURVED, "the second-order gain from the best lasting change")
    return [*worst_of(point_checks(simulator, point, sizes) for point in points), *figures.checks(), rivals]


def _point(simulator: Simulator, tables: Tables, row: int) -> SteadyPoint:
    parameters, cells = simulator.parameters, {name: column[row] for name, column in tables["steady_states"].items()}
    prices = {
        name.removeprefix("shadow_price_"): cell for name, cell in cells.items() if name.startswith("shadow_price_")
    }
    return SteadyPoint(
        states=np.array([cells[name] for name in parameters.states.names]),
        controls=np.array([cells[name] for name in parameters.controls.names]),
        gain=cells["objective"],
        costates=np.array([prices.pop(name) for name in parameters.states.names]),
        prices=prices,
    )


def point_checks(simulator: Simulator, point: SteadyPoint, sizes: Sizes) -> list[Check]:
    parameters, hamiltonian = simulator.parameters, Hamiltonian(simulator, point, sizes)
    count, where = len(point.states), f"where {parameters.states.names[0]} is {point.states[0]:.6g}"
    *laws, gain = simulator.dynamics(0.0, point.states, point.controls)
    drift = np.abs(np.array(laws) - (0.0 if parameters.continuous else point.states)) / sizes.states
    speeds = np.abs(hamiltonian.transition()).max(axis=1) if parameters.continuous else 1.0
    rest, (state,) = worst(drift / np.maximum(speeds, 1 / parameters.years))
    terms = hamiltonian.terms(hamiltonian.values[:, None])[:, 0]
    interest = np.zeros(terms.shape[1])
    interest[:count] = (parameters.discount_rate if parameters.continuous else 1.0) * point.costates
    scale = np.maximum(np.abs(terms).sum(axis=0), sizes.gain / hamiltonian.typical)
    errors = np.abs(terms.sum(axis=0) - interest) / scale
    at_rest = Trajectory(np.zeros(1), point.states[:, None], point.controls[:, None])
    prices = np.max([errors[:count].max(), _slackness_error(simulator, point, at_rest, sizes)])
    return [
        measured("replay_states", rest, _EXACT, f"{parameters.states.names[state]} drifts most, {where}"),
        measured("replay_objective", abs(gain - point.gain) / max(abs(gain), sizes.gain), _EXACT, f"the gain {where}"),
        *limit_checks(simulator, at_rest, sizes, _EXACT),
        measured("optimum", errors[count:].max(), _FIRST_ORDER, f"the Hamiltonian's slope in the controls, {where}"),
        measured("prices", prices, _FIRST_ORDER, f"the co-states' equations and the prices of limits, {where}"),
    ]


def _slackness_error(simulator: Simulator, point: SteadyPoint, at_rest: Trajectory, sizes: Sizes) -> float:
    """A price must have the right sign, and be zero unless its limit or bound binds."""
    parameters, sides = simulator.parameters, limit_sides(simulator, at_rest, sizes)
    conditions = {}  # by name: 1 for a cap or -1 for a floor; the right side less the left; and its scale
    for limit, left, right, scale in zip(parameters.limits, *(side[:, 0] for side in sides[:3]), strict=True):
        if limit.sign != "==":
            conditions[limit.name] = 1 if limit.sign == "<=" else -1, right - left, scale
    kinds = (parameters.states, point.states, sizes.states), (parameters.controls, point.controls, sizes.controls)
    for variables, values, typical in kinds:
        for at, name in enumerate(variables.names):
            conditions[f"{name}.min"] = -1, variables.lower[at] - values[at], typical[at]
            conditions[f"{name}.max"] = 1, variables.upper[at] - values[at], typical[at]
    errors = [0.0]
    for name, (direction, room, scale) in conditions.items():
        if price := point.prices.get(name):
            slack = direction * room if direction * parameters.sense * price > 0 else np.inf
            errors.append(min(abs(price) * scale / sizes.gain, slack / scale))
    return float(np.max(errors))
