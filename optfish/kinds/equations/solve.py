"""Finds and verifies the best policy of each form, and hands out its model."""

from optfish.common.errors import InputError
from optfish.formulations.equations.scaling import path_sizes, path_start, step_gain
from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.parameters import parameters_of
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model

from . import notes
from .checking.steady_state import verify_steady_states
from .optimising.failures import explained, refuse_broken_start
from .optimising.path import Answer, PathSearch
from .optimising.steady_states import find_steady_states
from .simulating.survey import survey
from .simulator import Simulator
from .tables import steady_findings


def solve(problem: Equations, workspace: Workspace) -> Findings:
    simulator = Simulator(parameters_of(problem))
    if problem.policy.form == "steady_state":
        return _steady_state(problem, simulator, workspace)
    optimum, findings, verdict = _best_path(problem, simulator, workspace)
    at_nodes = optimum.trajectory.at(optimum.mesh.nodes)
    findings.notes = notes.on_path(simulator.parameters, at_nodes, optimum.prices.states, optimum.sizes, verdict)
    return findings


def build(problem: Equations) -> Model:
    """The model as it stands at the answer, and so in continuous time on the mesh that the answer needs."""
    simulator = Simulator(parameters_of(problem))
    if problem.policy.form == "steady_state":
        found = find_steady_states(problem, simulator, Workspace())
        found.model.solver.load(found.results[found.reported])
        return export_model(problem, found.model.formulation)
    optimum = _best_path(problem, simulator, Workspace()).optimum
    path = optimum.model.formulation
    path.add_quantities()
    start, sizes = path_start(path, optimum.trajectory, optimum.sizes), path_sizes(path, optimum.sizes)
    model = export_model(problem, path, start, sizes, step_gain(path, optimum.sizes))
    optimum.model.solver.load(optimum.result)
    return model


def _best_path(problem: Equations, simulator: Simulator, workspace: Workspace) -> Answer:
    constants = survey(simulator)
    refuse_broken_start(simulator, constants)
    try:
        return PathSearch(problem, simulator, constants, workspace).best_answer()
    except SolverError as error:
        raise explained(error, problem, simulator, constants, workspace) from None


def _steady_state(problem: Equations, simulator: Simulator, workspace: Workspace) -> Findings:
    if workspace.user_changes:
        raise InputError(
            f"you {workspace.user_changes.description} in the model of a steady state. That model is the conditions of "
            'optimality, which would not heed the change. State it in the problem, or build policy.form = "path".'
        )
    found = find_steady_states(problem, simulator, workspace)
    findings = steady_findings(simulator, found.points, found.stabilities, found.reported)
    findings.checks = verify_steady_states(simulator, findings.summary, findings.tables, found.sizes)
    stability = found.stabilities[found.reported]
    findings.notes = notes.on_steady_state(simulator.parameters, found.points, stability, found.distance, found.starts)
    findings.solver = {"optimum": "local", "iterations": total_iterations(one.iterations for one in found.results)}
    findings.optimum = ModelOptimum(found.model, found.results[found.reported])
    return findings
