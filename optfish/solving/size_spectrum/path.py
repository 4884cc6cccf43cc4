"""Finds and verifies the best path from today's sea."""

from typing import Any

import numpy as np

from ...formulations.size_spectrum.path import Path, step_weights
from ...problems.size_spectrum import SizeSpectrum
from ...simulation.today import by_fleet
from ...solvers.run import Hints
from ...verification.spectrum_path import verify_path
from ..findings import Findings
from ..user_models import hand_out
from ..workspace import Workspace
from .steady import Steady, as_fished
from .tables import by_fleet_columns, calibration_summary, spectrum_tables


def build(problem: SizeSpectrum) -> Any:
    formulation, steady = Path(problem), Steady(problem, Workspace())
    _begin_today(formulation, steady)
    start, sizes = _start_and_sizes(formulation, steady)
    by_variable = {id(variable): size for variable, size in sizes}
    return hand_out(formulation, start, [(one, by_variable[id(one)]) for one, _ in start], float(steady.revenues.sum()))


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
    steady = Steady(problem, workspace.aside())
    formulation, solver = workspace.prepare(Path, problem)
    if not workspace.adopted:
        _begin_today(formulation, steady)
    start, sizes = _start_and_sizes(formulation, steady)
    workspace.progress("the path")
    size = None if workspace.changes.own_objective else float(steady.revenues.sum())
    result = workspace.last = solver.solve(solver.vector(start), Hints(solver.vector(sizes), size))
    recruits = np.array([value.value for value in formulation.model.log_recruits.values()])
    readings = [formulation.read_sea(step, result.value, recruits) for step in formulation.model.step.values()]
    workspace.progress("verifying")
    objective = None if workspace.changes.own_objective else result.objective
    checks, simulated = verify_path(steady.simulator, steady.today, readings, objective, workspace.changes.unseen)
    series = [
        np.array([getattr(one, name) for one in readings])
        for name in ("effort", "catch", "rent", "stock", "mean_price")
    ]
    weights, today = step_weights(problem), steady.simulator.accounts(*steady.today.fished, steady.today.cost_levels)
    value = float(weights @ series[2].sum(axis=1))
    summary = {
        "objective": result.objective,
        "simulated_value": simulated,
        "value_of_no_change": weights.sum() * today.rent.sum(),
    }
    summary |= {"penalty": value - result.objective} if problem.path.smoothing and objective is not None else {}
    summary |= by_fleet_columns(problem, *(values[-1] for values in series)) | calibration_summary(
        problem, steady.today
    )
    years = {"year": problem.path.step * np.arange(len(readings)), **by_fleet_columns(problem, *series)}
    tables = {"years": years, **spectrum_tables(steady.simulator, as_fished(readings[-1]), steady.today)}
    notes = [
        *problem._sea.notes,
        "The fleets' figures, and the spectrum, are those of the last step, which stands for all later time.",
    ]
    return Findings(summary, tables, checks, notes, {"iterations": result.iterations, "optimum": "local"})
