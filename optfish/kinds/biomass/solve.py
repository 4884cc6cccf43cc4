"""Finds the best path or steady state of a biomass, tabulates it, and has the simulator check those tables."""

import math
from typing import Any

import pyomo.core as pyo

from optfish.common.errors import InfeasibleError
from optfish.kinds.biomass.checking.path import Evidence, verify_path
from optfish.kinds.biomass.checking.steady_state import verify_references, verify_steady_state, verify_steady_yardstick
from optfish.kinds.biomass.optimising.paths import PathSolver
from optfish.kinds.biomass.optimising.steady_states import Point, SteadyStates
from optfish.kinds.biomass.simulating.dynamic_programming import Route, best_route
from optfish.kinds.findings import Findings
from optfish.kinds.user_changes import UserChanges
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.biomass.declaration import Biomass
from optfish.solvers import SolverError

from . import notes, tables
from .simulator import Simulator

_DOUBLINGS = 3
# A default mesh is refined until these errors are met, though larger ones would pass the checks.
_AIMS = {"rivals": 5e-4, "max_catch": 1e-3, "min_biomass": 1e-3, "replay_objective": 5e-4}


def build(problem: Biomass) -> Any:
    """The model as it stands at the answer, on the first mesh."""
    simulator = Simulator(_with_elements(problem, 0))
    workspace = Workspace(user_changes=UserChanges("may change it"))  # TRANSITIONAL: pass an explicit argument
    if problem.policy.form == "path":
        steady = SteadyStates(simulator, workspace.for_yardstick()).golden_rule()
        PathSolver(simulator, steady, _route(simulator), workspace).solve_on_first_mesh()
    else:
        SteadyStates(simulator, workspace).golden_rule()
    assert workspace.last is not None
    workspace.solver.load(workspace.last)
    return export_model(workspace.formulation.parameters, workspace.formulation)


def solve(problem: Biomass, workspace: Workspace) -> Findings:
    simulator, changes = Simulator(problem), workspace.user_changes
    yardsticks = SteadyStates(simulator, workspace.for_yardstick())
    references = yardsticks.references()
    if problem.policy.form == "path":
        steady = yardsticks.golden_rule()
        iterations = yardsticks.iterations
        findings = _best_path(simulator, steady, references, workspace, iterations)
        findings.checks.append(verify_steady_yardstick(simulator, findings.tables))
    else:
        states = SteadyStates(simulator, workspace)
        steady, iterations = states.golden_rule(rivals=changes.unseen is None), states.iterations
        findings = tables.steady_findings(simulator, steady, changes.own_objective)
        tables.add_references(findings, simulator, references, steady)
        findings.checks = verify_steady_state(
            simulator, findings.summary, findings.tables, changes.unseen, changes.own_objective
        )
        findings.notes = notes.on_steady_state(simulator, findings.summary, changes.unseen is None)
    findings.checks.append(verify_references(simulator, findings.summary, findings.tables))
    total = None if None in iterations else sum(filter(None, iterations))
    findings.solver |= {"optimum": "local", "iterations": total}
    return findings


def _with_elements(problem: Biomass, doublings: int) -> Biomass:
    """By default a horizon gets more elements the more it is discounted."""
    least, per_e_fold = (50, 2) if problem.grid.method == "collocation" else (300, 40)
    e_folds = problem.objective.discount_rate * problem.objective.years
    usual = max(least + 10 * math.ceil(per_e_fold * e_folds / 10) - 10, 50)
    return problem.replace({"grid.elements": problem.grid.elements or min(usual * 2**doublings, 20_000)})


def _route(simulator: Simulator) -> Route | None:
    """Also refuses a floor that is broken from the start."""
    if simulator.floor > simulator.initial:
        raise InfeasibleError(
            f"limits.min_biomass = {simulator.floor:g} cannot be kept: it fails at time 0. Lower it to stock.initial."
        )
    return best_route(simulator, simulator.initial) if simulator.problem._has_tail else None


def _best_path(
    simulator: Simulator,
    steady: Point,
    references: dict[str, Point],
    workspace: Workspace,
    iterations: list[int | None],
) -> Findings:
    """Doubles a default mesh until the answer is accurate. Adds the iterations of each solve to the list."""
    problem, route = simulator.problem, _route(simulator)
    last = 0 if problem.grid.elements or workspace.adopted else _DOUBLINGS
    passed: int | None = None  # the doublings of the finest mesh that passed every check

    def attempt(doublings: int) -> Findings:
        meshed = Simulator(_with_elements(problem, doublings))
        workspace.progress(f"{meshed.problem.grid.elements} elements")
        return _checked_path(meshed, steady, references, route, workspace, iterations)

    for doublings in range(last + 1):
        try:
            findings = attempt(doublings)
        except SolverError as error:
            if passed is None and (doublings == last or error.status == "iteration_limit"):
                raise
            continue
        if not any(check.status == "failed" for check in findings.checks):
            passed = doublings
            if doublings == last or all((one.error or 0) <= _AIMS.get(one.name, math.inf) for one in findings.checks):
                return findings
    return findings if passed is None else attempt(passed)  # solved again, so that the workspace holds its model


def _checked_path(
    simulator: Simulator,
    steady: Point,
    references: dict[str, Point],
    route: Route | None,
    workspace: Workspace,
    iterations: list[int | None],
) -> Findings:
    changes, solver = workspace.user_changes, PathSolver(simulator, steady, route, workspace)
    try:
        answer = solver.solve()
    finally:
        iterations += solver.iterations
    assert workspace.last is not None
    route = route if changes.unseen is None else None  # it knows nothing of the user's changes
    with_tail = workspace.formulation.objective_counts_tail() if changes.own_objective else simulator.problem._has_tail
    findings = tables.path_findings(simulator, answer, route, with_tail)
    if with_tail:
        workspace.solver.load(workspace.last)
        findings.summary["terminal_value"] = pyo.value(workspace.formulation.model.terminal_value)
    tables.add_references(findings, simulator, references, steady, route)
    findings.solver["elements"] = simulator.problem.grid.elements
    if changes.own_objective:
        findings.summary["objective"] = workspace.last.objective
    elif simulator.problem.grid.method == "finite_difference":
        tables.report_simulated_value(findings, simulator)
    else:
        tables.round_off_an_idle_fishery(findings, simulator)
    evidence = Evidence(answer, route, changes.unseen, changes.own_objective)
    findings.checks = verify_path(simulator, findings.summary, findings.tables, evidence)
    findings.notes = notes.on_path(simulator, findings, route, changes.unseen is None)
    return findings
