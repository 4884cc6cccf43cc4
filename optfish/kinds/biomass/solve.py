"""Finds the best path or steady state of a biomass, tabulates it, and has the simulator check those tables."""

import math
from typing import NamedTuple

from optfish.common.errors import InfeasibleError
from optfish.formulations.biomass.path import Path
from optfish.formulations.biomass.reading import PathAnswer, SteadyAnswer, read_terminal_value
from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.user_changes import UserChanges
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import CompiledModel, ModelOptimum, Workspace
from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import parameters_of
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model

from . import notes, tables
from .checking.path import PathEvidence, verify_path
from .checking.steady_state import verify_reference_points, verify_steady_state, verify_steady_yardstick
from .checks import by_time
from .gains import equivalent_gain, refuse_gains_without_utility, refuse_hopeless_gains
from .optimising.paths import PathSolver
from .optimising.steady_states import SteadyStates
from .simulating.dynamic_programming import GridPath, best_grid_path
from .simulator import Simulator

_MAX_DOUBLINGS = 3
# A default mesh is refined until these errors are met, though larger ones would pass the checks.
_TARGET_ERRORS = {"rivals": 5e-4, "max_catch": 1e-3, "min_biomass": 1e-3, "replay_objective": 5e-4}


class _Yardsticks(NamedTuple):
    """What a path is started from and compared with. None of it depends on the mesh, or on a user's changes."""

    reference_points: dict[str, SteadyAnswer]
    golden_rule: SteadyAnswer
    grid_path: GridPath | None


def build(problem: Biomass) -> Model:
    """The model as it stands at the answer, on the first mesh."""
    problem = _with_elements(problem, doublings=0)
    refuse_hopeless_gains(Simulator(parameters_of(problem)))
    workspace = Workspace()
    steady_states = SteadyStates(problem, workspace)
    golden_rule = steady_states.golden_rule()
    if problem.policy.form == "steady_state":
        return export_model(problem, steady_states.model.formulation)
    path_solver = PathSolver(problem, workspace, golden_rule, _grid_path(problem))
    answer = path_solver.solve_on_first_mesh(allow_for_user_constraints=True)
    path_solver.model.solver.load(answer.result)
    return export_model(problem, path_solver.model.formulation)


def solve(problem: Biomass, workspace: Workspace) -> Findings:
    simulator = Simulator(parameters_of(problem))
    refuse_hopeless_gains(simulator)
    steady_states = SteadyStates(problem, workspace.for_yardstick())
    reference_points = steady_states.reference_points()
    if problem.policy.form == "path":
        yardsticks = _Yardsticks(reference_points, steady_states.golden_rule(), _grid_path(problem))
        findings, path_iterations = _best_path(problem, workspace, yardsticks)
        findings.checks.append(verify_steady_yardstick(simulator, findings.tables))
        iterations = steady_states.iterations + path_iterations
    else:
        findings, iterations = _best_steady_state(problem, workspace, reference_points)
    findings.checks.append(verify_reference_points(simulator, findings.summary, findings.tables))
    findings.solver |= {"optimum": "local", "iterations": total_iterations(iterations)}
    return findings


def _best_steady_state(
    problem: Biomass, workspace: Workspace, reference_points: dict[str, SteadyAnswer]
) -> tuple[Findings, list[int | None]]:
    """With the iterations of each solve."""
    user_changes = workspace.user_changes
    steady_states = SteadyStates(problem, workspace)
    simulator = steady_states.simulator
    golden_rule = steady_states.golden_rule(try_rivals=not user_changes)
    findings = tables.steady_findings(simulator, golden_rule, user_changes.own_objective)
    tables.add_reference_points(findings, simulator, reference_points, golden_rule)
    _add_equivalent_gain(findings, simulator, user_changes)
    findings.optimum = ModelOptimum(steady_states.model, golden_rule.result)
    findings.checks = verify_steady_state(simulator, findings.summary, findings.tables, user_changes)
    findings.notes = notes.on_steady_state(simulator, findings.summary, user_changes)
    return findings, steady_states.iterations


def _best_path(problem: Biomass, workspace: Workspace, yardsticks: _Yardsticks) -> tuple[Findings, list[int | None]]:
    """Doubles a default mesh until the answer is accurate. Returns it with the iterations of each solve."""
    mesh_is_given = problem.grid.elements is not None or workspace.user_model is not None
    max_doublings = 0 if mesh_is_given else _MAX_DOUBLINGS
    iterations: list[int | None] = []
    finest_verified: Findings | None = None
    for doublings in range(max_doublings + 1):
        meshed = _with_elements(problem, doublings)
        workspace.progress(f"{meshed.grid.elements} elements")
        path_solver = PathSolver(meshed, workspace, yardsticks.golden_rule, yardsticks.grid_path)
        try:
            answer = path_solver.solve()
        except SolverError as error:
            if finest_verified is None and (doublings == max_doublings or error.status == "iteration_limit"):
                raise
            continue
        finally:
            iterations += path_solver.iterations
        findings = _checked_path(path_solver.simulator, path_solver.model, answer, yardsticks, workspace.user_changes)
        if all(check.status != "failed" for check in findings.checks):
            finest_verified = findings
            if all((check.error or 0) <= _TARGET_ERRORS.get(check.name, math.inf) for check in findings.checks):
                break
    return finest_verified or findings, iterations


def _with_elements(problem: Biomass, doublings: int) -> Biomass:
    """By default a horizon gets more elements the more it is discounted."""
    least, per_e_fold = (50, 2) if problem.grid.method == "collocation" else (300, 40)
    e_folds = problem.objective.discount_rate * problem.objective.years
    usual = max(least + 10 * math.ceil(per_e_fold * e_folds / 10) - 10, 50)
    return problem.replace({"grid.elements": problem.grid.elements or min(usual * 2**doublings, 20_000)})


def _grid_path(problem: Biomass) -> GridPath | None:
    """None if the fishery ends at the horizon. Also refuses a floor that is broken from the start."""
    parameters = parameters_of(problem)
    floor = parameters.limits.min_biomass
    if floor is not None and floor > parameters.initial_biomass:
        raise InfeasibleError(
            f"limits.min_biomass = {floor:g} cannot be kept: it fails at time 0. Lower it to stock.initial."
        )
    return best_grid_path(Simulator(parameters), parameters.initial_biomass) if parameters.has_tail else None


def _checked_path(
    simulator: Simulator,
    model: CompiledModel[Path],
    answer: PathAnswer,
    yardsticks: _Yardsticks,
    user_changes: UserChanges,
) -> Findings:
    parameters = simulator.parameters
    grid_path = None if user_changes else yardsticks.grid_path  # it knows nothing of the user's changes
    with_tail = model.formulation.objective_counts_tail() if user_changes.own_objective else parameters.has_tail
    findings = tables.path_findings(simulator, answer, grid_path, with_tail)
    if with_tail:
        model.solver.load(answer.result)
        findings.summary["terminal_value"] = read_terminal_value(model.formulation)
    tables.add_reference_points(findings, simulator, yardsticks.reference_points, yardsticks.golden_rule, grid_path)
    findings.optimum = ModelOptimum(model, answer.result)
    findings.solver["elements"] = parameters.elements
    if user_changes.own_objective:
        findings.summary["objective"] = answer.result.objective
    elif parameters.discretisation == "finite_difference":
        tables.report_simulated_value(findings, simulator)
    else:
        tables.round_off_an_idle_fishery(findings, simulator)
    _add_equivalent_gain(findings, simulator, user_changes)
    evidence = PathEvidence(answer, grid_path, user_changes)
    findings.checks = verify_path(simulator, findings.summary, findings.tables, evidence)
    findings.notes = notes.on_path(simulator, findings, grid_path, user_changes)
    return findings


def _add_equivalent_gain(findings: Findings, simulator: Simulator, user_changes: UserChanges) -> None:
    """Raises if the answer has a gain without a utility."""
    if user_changes.own_objective:
        return
    refuse_gains_without_utility(simulator, *(by_time(findings.tables, name) for name in ("time", "biomass", "effort")))
    findings.summary |= equivalent_gain(simulator, findings.summary["objective"], not simulator.parameters.is_path)
