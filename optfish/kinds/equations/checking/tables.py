"""Reads a path back from its table, and checks the figures that are derived from its columns."""

from collections.abc import Mapping

import numpy as np

from optfish.common.aliases import Column, Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.equations.simulator import Simulator
from optfish.kinds.figure_checks import Figures
from optfish.problems.equations.mesh import Mesh
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import PathPrices, Trajectory
from optfish.results.checks import Check

_TOLERANCE = 1e-8


def reported_path(parameters: EquationsParameters, path: Mapping[str, Column]) -> Trajectory:
    """In discrete time the last row has no controls, so those before it stand in."""
    states = np.array([path[name] for name in parameters.states.names], float)
    controls = np.array([path[name] for name in parameters.controls.names], float)
    if not parameters.continuous and controls.shape[1] > 1:
        controls[:, -1] = controls[:, -2]
    return Trajectory(np.array(path["time"], float), states, controls)


def figure_checks(
    simulator: Simulator, summary: Summary, tables: Tables, mesh: Mesh, prices: PathPrices
) -> list[Check]:
    parameters, path = simulator.parameters, tables["path"]
    figures, (times, states, _) = Figures(summary, tables, _TOLERANCE), reported_path(parameters, path)
    figures.expect_column("path", "time", mesh.nodes)
    controls = np.array([path[name] for name in parameters.controls.names], float)
    for name, values in zip(parameters.quantity_names, simulator.quantities(times, states, controls), strict=True):
        figures.expect_column("path", name, np.where(np.isfinite(values), values, np.nan))
    figures.expect("terminal_value", simulator.terminal_value(states[:, -1]) if parameters.has_terminal_value else None)
    weights = mesh.node_weights if parameters.continuous else np.ones(mesh.steps)
    for name in (*parameters.controls.names, *parameters.quantity_names):
        if f"mean_{name}" in summary:
            values = figures.column("path", name)[: len(weights)]
            figures.expect(f"mean_{name}", np.average(values, weights=weights), np.abs(values).max())
    for name, values in zip(parameters.states.names, states, strict=True):
        if f"final_{name}" in summary:
            figures.expect(f"final_{name}", values[-1])
            figures.expect(f"shadow_price_{name}", path[f"shadow_price_{name}"][0])
    if parameters.form == "constant":
        for name in parameters.controls.names:
            figures.expect_column("path", name, np.where(np.isnan(path[name]), np.nan, summary[name]))
    _expect_prices(figures, parameters, mesh, prices)
    return figures.checks()


def _expect_prices(figures: Figures, parameters: EquationsParameters, mesh: Mesh, prices: PathPrices) -> None:
    """The columns and their present values must add up to the multipliers that the other checks have tested."""
    counts_for = parameters.discount(mesh.nodes) * (mesh.node_weights if parameters.continuous else 1.0)

    def expect(name: str, by_node: Floats) -> None:
        name, floor = f"shadow_price_{name}", 1e-300 + np.abs(by_node).sum()
        if name in figures.tables["path"]:
            figures.expect_column("path", name, by_node / counts_for, 1e-6 * floor / counts_for)
        if name in figures.summary:
            figures.expect(name, by_node.sum(), floor)

    for limit, by_node in zip(parameters.limits, mesh.gathered_at_nodes(prices.limits), strict=True):
        expect(limit.name, by_node)
    of_states = mesh.gathered_at_nodes(prices.state_bounds)
    for name, by_node, last in zip(parameters.states.names, of_states, prices.state_bounds[:, -1], strict=True):
        if figures.summary.get(f"shadow_price_{name}.final"):
            figures.expect(f"shadow_price_{name}.final", last)
            by_node[-1] -= last
    names = (*parameters.states.names, *parameters.controls.names)
    for name, by_node in zip(names, [*of_states, *prices.control_bounds], strict=True):
        expect(f"{name}.min", parameters.sense * np.minimum(parameters.sense * by_node, 0.0))
        expect(f"{name}.max", parameters.sense * np.maximum(parameters.sense * by_node, 0.0))
