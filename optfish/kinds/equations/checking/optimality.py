"""Checks the maximum principle on a path, and every shadow price, by differences of the simulator."""

from collections.abc import Mapping

import numpy as np

from optfish.common.aliases import Column
from optfish.common.arrays import Floats
from optfish.kinds.equations.simulating.steps import Marginals, StepSlopes, marginal_values
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import PathPrices, Sizes, Trajectory
from optfish.results.checks import Check, measured, worst

from .limits import LimitSides, limit_sides
from .tables import reported_path
from .tolerances import tolerances_for


def optimality_checks(
    simulator: Simulator,
    path: Mapping[str, Column],
    mesh: Mesh,
    prices: PathPrices,
    replayed: Trajectory,
    slopes: StepSlopes,
    skipped: list[int],
    sizes: Sizes,
) -> list[Check]:
    """The limits enter at their reported prices. Those are right only if all the conditions then hold.

    The conditions are not tested on the `skipped` elements.
    """
    parameters, count = simulator.parameters, len(sizes.states)
    reported = reported_path(parameters, path)
    at_points = replayed.at(mesh.points)._replace(controls=mesh.at_points(reported.controls))
    sides = limit_sides(simulator, at_points, sizes)
    by_limits = prices.limits[:, :, None] * sides.slopes
    charges, gross_charges = by_limits.sum(axis=0).T, np.abs(by_limits).sum(axis=0).T
    costates = np.array([path[f"shadow_price_{name}"] for name in parameters.states.names], float)
    costates = costates * parameters.discount(mesh.nodes)
    found = marginal_values(
        simulator,
        slopes,
        reported.states[:, -1],
        sizes,
        charges[:count] + prices.state_bounds,
        costates,
        skipped,
    )
    found = found._replace(
        controls=found.controls - mesh.gathered_at_nodes(charges[count:]),
        gross_controls=found.gross_controls + mesh.gathered_at_nodes(gross_charges[count:]),
    )
    for step in skipped:
        found.controls[:, step : step + 2] = prices.control_bounds[:, step : step + 2]
    # What is at stake at each node, in present value. Errors are relative to this where the terms themselves vanish.
    stakes = sizes.gain * parameters.discount(mesh.nodes) * (mesh.node_weights if parameters.continuous else 1.0)
    errors = {
        **_costate_errors(parameters, mesh, costates, found, sizes),
        **_control_price_errors(parameters, mesh, prices, found, stakes, sizes),
        **_slackness_errors(parameters, mesh, prices, at_points, sides, stakes, sizes),
    }
    furthest = max(errors, key=lambda place: np.nan_to_num(errors[place], nan=np.inf))
    tolerance = tolerances_for(parameters).first_order
    return [
        _controls_check(parameters, reported, found, stakes, sizes, tolerance),
        measured("prices", errors[furthest], tolerance, f"the largest error is in {furthest}"),
    ]


def _by_choice(parameters: EquationsParameters, by_node: Floats) -> Floats:
    """Amounts by node, gathered for each value that is chosen."""
    if parameters.form == "constant":
        return np.asarray(by_node.sum(axis=-1, keepdims=True))
    return by_node if parameters.continuous else by_node[..., :-1]


def _controls_check(
    parameters: EquationsParameters,
    reported: Trajectory,
    found: Marginals,
    stakes: Floats,
    sizes: Sizes,
    tolerance: float,
) -> Check:
    """No control may gain, to first order, by moving as far as its bounds and its size allow."""
    bounds = parameters.controls
    gains = parameters.sense * _by_choice(parameters, found.controls)
    values = reported.controls[:, : gains.shape[1]]
    span = np.maximum(np.abs(values), sizes.controls[:, None])
    room = np.clip(np.where(gains > 0, bounds.upper[:, None] - values, values - bounds.lower[:, None]), 0.0, span)
    scale = np.maximum(_by_choice(parameters, found.gross_controls) * span, _by_choice(parameters, stakes))
    error, (control, node) = worst(np.where(room > 0, np.abs(gains) * room / scale, 0.0))
    detail = f"the largest first-order gain is from {bounds.names[control]} at time {reported.times[node]:.6g}"
    return measured("optimum", error, tolerance, detail)


def _costate_errors(
    parameters: EquationsParameters, mesh: Mesh, costates: Floats, found: Marginals, sizes: Sizes
) -> dict[str, float]:
    discount = parameters.discount(mesh.nodes)
    usual = np.median(np.abs(found.states) / discount, axis=1, keepdims=True)
    least = 1e-2 * sizes.gain * min(parameters.years, 1.0) / sizes.states[:, None]
    scale = np.maximum(found.gross_states, np.maximum(usual, least) * discount)
    errors = np.abs(costates - found.states) / scale
    errors[~np.isfinite(costates[:, 0]), 0] = 0.0  # such as that of an empty stock with an infinite marginal product
    error, (state, node) = worst(errors)
    return {f"the price of {parameters.states.names[state]} at time {mesh.nodes[node]:.6g}": error}


def _control_price_errors(
    parameters: EquationsParameters, mesh: Mesh, prices: PathPrices, found: Marginals, stakes: Floats, sizes: Sizes
) -> dict[str, float]:
    claimed = _by_choice(parameters, prices.control_bounds)
    scale = np.maximum(
        _by_choice(parameters, found.gross_controls),
        _by_choice(parameters, stakes) / sizes.controls[:, None],
    )
    error, (control, node) = worst(np.abs(claimed - _by_choice(parameters, found.controls)) / scale)
    return {f"the price of a bound on {parameters.controls.names[control]} at time {mesh.nodes[node]:.6g}": error}


def _slackness_errors(
    parameters: EquationsParameters,
    mesh: Mesh,
    prices: PathPrices,
    at_points: Trajectory,
    sides: LimitSides,
    stakes: Floats,
    sizes: Sizes,
) -> dict[str, float]:
    """A price must have the right sign, and be zero unless its limit or bound binds."""
    stakes, errors = mesh.at_points(stakes[None])[0], {}

    def error_of(price: Floats, slack: Floats, scale: Floats) -> float:
        """Either the price or the slack must be small. A price of the wrong sign has an infinite slack."""
        return float(
            np.minimum(np.abs(price) * scale / stakes, np.maximum(slack, 0.0) / scale)[price != 0].max(initial=0)
        )

    for limit, price, left, right, scale in zip(parameters.limits, prices.limits, *sides[:3], strict=True):
        if limit.sign != "==":
            direction = 1 if limit.sign == "<=" else -1
            slack = np.where(direction * parameters.sense * price > 0, direction * (right - left), np.inf)
            errors[f"the price of {limit.name} where it does not bind"] = error_of(price, slack, scale)
    states = parameters.states
    for row, (price, values) in enumerate(zip(prices.state_bounds, at_points.states, strict=True)):
        lower, upper = np.full(len(values), states.lower[row]), np.full(len(values), states.upper[row])
        lower[-1], upper[-1] = parameters.last_lower[row], parameters.last_upper[row]
        slack = np.where(parameters.sense * price > 0, upper - values, values - lower)
        scale = np.maximum(np.abs(values), sizes.states[row])
        errors[f"the price of a bound on {states.names[row]} where it does not bind"] = error_of(price, slack, scale)
    return errors
