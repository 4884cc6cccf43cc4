"""The summary and tables of a path or a steady state, in the user's names."""

from collections.abc import Sequence

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.kinds.findings import Findings
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import EquationsParameters, Variables
from optfish.problems.equations.trajectory import PathPrices, SteadyPoint, Trajectory

from .simulating.stability import Stability
from .simulator import Simulator


def price_name(name: str) -> str:
    """Of a state, of a limit, or of a bound such as "effort.max"."""
    return f"shadow_price_{name}"


def path_columns(simulator: Simulator, at_nodes: Trajectory, state_prices: Floats) -> Columns:
    """`state_prices` are present values. In discrete time nothing is chosen in the last row."""
    parameters, (times, states, controls) = simulator.parameters, at_nodes
    if not parameters.continuous:
        controls = np.column_stack([controls[:, :-1], np.full(len(controls), np.nan)])
    quantities = simulator.quantities(times, states, controls)
    return {
        "time": times if parameters.continuous else times.astype(int),
        **dict(zip(parameters.states.names, states, strict=True)),
        **dict(zip(parameters.controls.names, controls, strict=True)),
        **dict(zip(parameters.quantity_names, np.where(np.isfinite(quantities), quantities, np.nan), strict=True)),
        **dict(zip(map(price_name, parameters.states.names), state_prices / parameters.discount(times), strict=True)),
    }


def path_summary(parameters: EquationsParameters, path: Columns, objective: float, terminal_value: float) -> Document:
    """The elements of vectors are left to the table, except for constant controls, which are the answer."""
    times = path["time"]

    def mean(values: Floats) -> float:
        if not parameters.continuous:
            return float(values[:-1].mean())
        return float(np.diff(times) @ (values[:-1] + values[1:]) / 2 / parameters.years)

    summary = {"objective": objective, "terminal_value": terminal_value if parameters.has_terminal_value else None}
    if parameters.form == "constant":
        summary |= {name: path[name][0] for name in parameters.controls.names}
    else:
        summary |= {f"mean_{name}": mean(path[name]) for name in scalars(parameters.controls.names)}
    summary |= {f"mean_{name}": mean(path[name]) for name in scalars(parameters.quantity_names)}
    summary |= {f"final_{name}": path[name][-1] for name in scalars(parameters.states.names)}
    return summary | {price_name(name): path[price_name(name)][0] for name in scalars(parameters.states.names)}


def scalars(names: Sequence[str]) -> list[str]:
    return [name for name in names if "[" not in name]


def solved_path(simulator: Simulator, mesh: Mesh, solved: Trajectory, prices: PathPrices, objective: float) -> Findings:
    """A limit's column is its price at each time, and its figure in the summary is their present value."""
    parameters, stride = simulator.parameters, len(mesh.shares)
    at_nodes = Trajectory(mesh.nodes, solved.states[:, ::stride], solved.controls[:, ::stride])
    path = path_columns(simulator, at_nodes, prices.states)
    summary = path_summary(parameters, path, objective, float(simulator.terminal_value(at_nodes.states[:, -1])))
    on_final = np.where(ends_on_final_condition(parameters, prices), prices.state_bounds[:, -1], 0.0)
    on_bounds = prices.state_bounds.copy()
    on_bounds[:, -1] -= on_final
    by_node = dict(zip((one.name for one in parameters.limits), mesh.gathered_at_nodes(prices.limits), strict=True))
    by_node |= _by_side(parameters, parameters.states, mesh.gathered_at_nodes(on_bounds))
    by_node |= _by_side(parameters, parameters.controls, prices.control_bounds)
    counts_for = parameters.discount(mesh.nodes) * (mesh.node_weights if parameters.continuous else 1.0)
    for name, present_values in by_node.items():
        is_one_choice = parameters.form == "constant" and name.rpartition(".")[0] in parameters.controls.names
        if not is_one_choice:
            path[price_name(name)] = present_values / counts_for
        summary[price_name(name)] = float(present_values.sum())
    has_final = np.isfinite(parameters.final_lower) | np.isfinite(parameters.final_upper)
    summary |= {price_name(f"{parameters.states.names[at]}.final"): on_final[at] for at in np.flatnonzero(has_final)}
    return Findings(summary, {"path": path}, [])


def ends_on_final_condition(parameters: EquationsParameters, prices: PathPrices) -> Floats:
    """For each state, whether the price of its last bound is that of a final condition, and not of its min or max."""
    is_floor = parameters.sense * prices.state_bounds[:, -1] < 0
    by_floor = np.isfinite(parameters.final_lower) & (parameters.final_lower >= parameters.states.lower)
    by_cap = np.isfinite(parameters.final_upper) & (parameters.final_upper <= parameters.states.upper)
    return np.where(is_floor, by_floor, by_cap)


def _by_side(parameters: EquationsParameters, variables: Variables, prices: Floats) -> dict[str, Floats]:
    """A price is that of the min if raising the bound does harm, and otherwise that of the max."""
    by_side = {}
    for name, lower, upper, row in zip(variables.names, variables.lower, variables.upper, prices, strict=True):
        if np.isfinite(lower):
            by_side[f"{name}.min"] = np.where(parameters.sense * row < 0, row, 0.0)
        if np.isfinite(upper):
            by_side[f"{name}.max"] = np.where(parameters.sense * row > 0, row, 0.0)
    return by_side


def steady_row(simulator: Simulator, point: SteadyPoint, stability: Stability) -> Document:
    parameters = simulator.parameters
    quantities = simulator.quantities(0.0, point.states, point.controls)
    return {
        "objective": point.gain,
        **dict(zip(parameters.states.names, point.states.tolist(), strict=True)),
        **dict(zip(parameters.controls.names, point.controls.tolist(), strict=True)),
        **dict(zip(parameters.quantity_names, quantities.tolist(), strict=True)),
        **dict(zip(map(price_name, parameters.states.names), point.costates.tolist(), strict=True)),
        **{price_name(name): price for name, price in point.prices.items()},
        "stable": stability.stable,
        "stable_if_held": stability.stable_if_held,
    }


def steady_findings(
    simulator: Simulator, points: Sequence[SteadyPoint], stabilities: Sequence[Stability], reported: int
) -> Findings:
    rows = [steady_row(simulator, *pair) for pair in zip(points, stabilities, strict=True)]
    every = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    every["locally_optimal"] = np.array([stability.locally_optimal for stability in stabilities])
    every["reported"] = np.arange(len(rows)) == reported
    columns = {name: np.array([value]) for name, value in rows[reported].items() if not isinstance(value, bool)}
    del columns["objective"]
    return Findings(rows[reported], {"path": {"time": np.zeros(1), **columns}, "steady_states": every}, [])
