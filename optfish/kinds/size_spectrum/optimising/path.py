"""Finds and verifies the best path from the status quo."""

import numpy as np

from optfish.formulations.size_spectrum import scaling
from optfish.formulations.size_spectrum.params import step_weights
from optfish.formulations.size_spectrum.path import Path
from optfish.formulations.size_spectrum.reading import read_path
from optfish.kinds.findings import Findings
from optfish.kinds.size_spectrum import notes
from optfish.kinds.size_spectrum.checking.path import value_in_short_steps, verify_path
from optfish.kinds.size_spectrum.simulator import Accounts, Snapshot
from optfish.kinds.size_spectrum.tables import calibration_summary, fleet_columns, spectrum_tables
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import parameters_of
from optfish.solvers.aliases import Model
from optfish.solvers.run import Hints

from .calibration import calibrated_solver
from .steady_state import SteadyStateSolver, guess_of, snapshot_of


def build(problem: SizeSpectrum) -> Model:
    path = Path(parameters_of(problem))
    steady = calibrated_solver(problem, Workspace())
    _begin_at_status_quo(path, steady)
    return export_model(problem, path, _start(path, steady), _sizes(path, steady), _objective_size(steady))


def solve(problem: SizeSpectrum, workspace: Workspace) -> Findings:
    user_changes = workspace.user_changes
    steady = calibrated_solver(problem, workspace.for_yardstick())
    model = workspace.prepare(Path, problem, steady.parameters)
    path, solver = model.formulation, model.solver
    if workspace.user_model is None:
        _begin_at_status_quo(path, steady)
    workspace.progress("the path")
    hints = Hints(solver.vector(_sizes(path, steady)), None if user_changes.own_objective else _objective_size(steady))
    result = solver.solve(solver.vector(_start(path, steady)), hints)
    steps = [snapshot_of(answer) for answer in read_path(path, result.value)]

    # A user's own objective takes the place of the problem's later.
    findings = _tabulate(problem, steady, steps, None if user_changes.own_objective else result.objective)
    findings.optimum = ModelOptimum(model, result)
    findings.solver = {"iterations": result.iterations, "optimum": "local"}
    workspace.progress("verifying")
    findings.checks = verify_path(
        steady.simulator, steady.status_quo, findings.summary, findings.tables, steps, user_changes
    )
    return findings


def _begin_at_status_quo(path: Path, steady: SteadyStateSolver) -> None:
    state, effort = steady.status_quo.fished
    path.set_status_quo(state.numbers, state.plankton, effort, steady.status_quo.cost_levels, steady.simulator.tonnes)


def _start(path: Path, steady: SteadyStateSolver) -> scaling.ByVariable:
    """The status quo in every step."""
    guess = guess_of(steady.simulator, steady.status_quo.fished, steady.status_quo.cost_levels)
    grid = steady.parameters.grid
    return [part for block in path.model.step.values() for part in scaling.step_start(block, grid, guess)]


def _sizes(path: Path, steady: SteadyStateSolver) -> scaling.ByVariable:
    tonnes = steady.simulator.tonnes
    stock = steady.simulator.stock(steady.status_quo.fished.state)
    price = steady.revenue_per_effort / (tonnes * stock)
    return [part for block in path.model.step.values() for part in scaling.step_sizes(block, stock, price, tonnes)]


def _objective_size(steady: SteadyStateSolver) -> float:
    return float(steady.revenue_per_effort.sum())


def _tabulate(
    problem: SizeSpectrum, steady: SteadyStateSolver, steps: list[Snapshot], objective: float | None
) -> Findings:
    """Without an `objective`, it is worked out from the steps' rents."""
    parameters, status_quo, simulator = steady.parameters, steady.status_quo, steady.simulator
    efforts = np.array([step.effort for step in steps])
    accounts = Accounts.stacked([step.accounts for step in steps])
    weights = np.array(step_weights(parameters))
    changes = np.diff([status_quo.fished.effort, *efforts], axis=0)
    value = weights @ accounts.rent.sum(axis=1)
    penalty = parameters.path.smoothing * weights @ (changes**2).sum(axis=1)
    simulated_value = value_in_short_steps(simulator, status_quo, efforts)
    status_quo_rent = simulator.accounts(status_quo.fished, status_quo.cost_levels).rent.sum()

    summary = {
        "objective": value - penalty if objective is None else objective,
        "simulated_value": simulated_value,
        "value_of_no_change": weights.sum() * status_quo_rent,
    }
    if parameters.path.smoothing:
        summary["penalty"] = penalty
    summary |= fleet_columns(parameters.fleets.names, steps[-1].effort, steps[-1].accounts)
    summary |= calibration_summary(parameters, status_quo)
    years = {"year": parameters.path.step * np.arange(len(steps))}
    years |= fleet_columns(parameters.fleets.names, efforts, accounts)
    tables = {"years": years, **spectrum_tables(simulator, steps[-1].fished, status_quo)}
    return Findings(summary, tables, [], notes.on_setup(problem) + notes.on_path(parameters, value, simulated_value))
