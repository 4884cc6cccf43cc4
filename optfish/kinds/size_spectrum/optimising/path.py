"""Finds and verifies the best path from today's sea."""

from typing import Any

import numpy as np

from optfish.formulations.size_spectrum.equations import Reading
from optfish.formulations.size_spectrum.path import Path, step_weights
from optfish.kinds.findings import Findings
from optfish.kinds.size_spectrum.checking.path import value_in_short_steps, verify_path
from optfish.kinds.size_spectrum.simulating.calibration import by_fleet
from optfish.kinds.size_spectrum.tables import by_fleet_columns, calibration_summary, spectrum_tables
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.solvers.run import Hints

from .steady_state import Steady, as_fished

_WORTH_A_NOTE = 0.005  # the relative error of the long steps


def build(problem: SizeSpectrum) -> Any:
    formulation, steady = Path(problem), Steady(problem, Workspace())
    _begin_today(formulation, steady)
    start, sizes = _start_and_sizes(formulation, steady)
    by_variable = {id(variable): size for variable, size in sizes}
    return export_model(
        formulation.parameters,
        formulation,
        start,
        [(one, by_variable[id(one)]) for one, _ in start],
        float(steady.revenues.sum()),
    )


def _begin_today(formulation: Path, steady: Steady) -> None:
    problem, today = steady.problem, steady.today
    held, sea = by_fleet(problem, "effort"), problem._sea
    formulation.set({"tonnes": steady.simulator.tonnes})
    formulation.set_arrays(
        **{f"today_{name}": values for name, values in formulation.states(today.fished.state).items()},
        log_recruits=np.log(today.fished.state.fish[:, 0] / sea.capacity[sea.first]),
        effort_today=today.fished.effort,
        cost_level=today.cost_levels,
        min_effort=np.nan_to_num(held),
        max_effort=np.nan_to_num(held, nan=problem._max_effort),
    )


def _start_and_sizes(formulation: Path, steady: Steady) -> tuple[list[tuple[Any, Any]], list[tuple[Any, Any]]]:
    simulator, today, steps = steady.simulator, steady.today, list(formulation.model.step.values())
    stock = simulator.stocks(today.fished.state)[0]
    price = steady.revenues / (simulator.tonnes * stock)
    start = [part for step in steps for part in formulation.at(step, simulator, today.fished, today.cost_levels)]
    return start, [part for step in steps for part in formulation.sized(step, stock, price, simulator.tonnes)]


def solve(problem: SizeSpectrum, workspace: Workspace) -> Findings:
    steady = Steady(problem, workspace.for_yardstick())
    formulation, solver = workspace.prepared(Path, problem)
    if not workspace.adopted:
        _begin_today(formulation, steady)
    start, sizes = _start_and_sizes(formulation, steady)
    workspace.progress("the path")
    size = None if workspace.user_changes.own_objective else float(steady.revenues.sum())
    result = workspace.last = solver.solve(solver.vector(start), Hints(solver.vector(sizes), size))
    recruits = np.array([value.value for value in formulation.model.log_recruits.values()])
    readings = [formulation.read_sea(step, result.value, recruits) for step in formulation.model.step.values()]
    # A user's own objective takes the place of this one later.
    findings = path_findings(steady, readings, None if workspace.user_changes.own_objective else result.objective)
    findings.solver = {"iterations": result.iterations, "optimum": "local"}
    workspace.progress("verifying")
    findings.checks = verify_path(
        steady.simulator, steady.today, findings.summary, findings.tables, readings, workspace.user_changes.unseen
    )
    return findings


def path_findings(steady: Steady, readings: list[Reading], objective: float | None) -> Findings:
    """Without an `objective`, it is worked out from the steps' rents."""
    problem, today, simulator = steady.problem, steady.today, steady.simulator
    effort, catch, rent, stock, price = (
        np.array([getattr(one, name) for one in readings])
        for name in ("effort", "catch", "rent", "stock", "mean_price")
    )
    weights, changes = step_weights(problem), np.diff([today.fished.effort, *effort], axis=0)
    value, penalty = weights @ rent.sum(axis=1), problem.path.smoothing * weights @ (changes**2).sum(axis=1)
    simulated = value_in_short_steps(simulator, today, effort)
    summary = {
        "objective": value - penalty if objective is None else objective,
        "simulated_value": simulated,
        "value_of_no_change": weights.sum() * simulator.accounts(*today.fished, today.cost_levels).rent.sum(),
    }
    summary |= {"penalty": penalty} if problem.path.smoothing else {}
    summary |= by_fleet_columns(problem, effort[-1], catch[-1], rent[-1], stock[-1], price[-1])
    summary |= calibration_summary(problem, today)
    years = {"year": problem.path.step * np.arange(len(readings))}
    years |= by_fleet_columns(problem, effort, catch, rent, stock, price)
    notes = [
        *problem._sea.notes,
        "The fleets' figures, and the spectrum, are those of the last step, which stands for all later time.",
    ]
    if abs(value - simulated) > _WORTH_A_NOTE * abs(simulated):
        notes.append(
            f"In steps of {problem.path.step:g} years the rents' present value is off by {value / simulated - 1:+.1%}. "
            "Quote simulated_value, which is the value of the same efforts in short steps."
        )
    return Findings(summary, {"years": years, **spectrum_tables(simulator, as_fished(readings[-1]), today)}, [], notes)
