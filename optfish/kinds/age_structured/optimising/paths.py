"""Finds and verifies the best constant effort or path."""

from optfish.formulations.age_structured.path import PathFormulation
from optfish.formulations.age_structured.scaling import path_sizes, path_start
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.age_structured.tables import optimal_findings
from optfish.kinds.findings import Findings, describe_search
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.solvers.aliases import Model

from .initial_guesses import first_mesh, held_effort, scan, sizes_of_run, starting_gain
from .path_search import PathSearch
from .tail_length import (
    CLOSE,
    with_tail_for_effort,
)


def build(problem: AgeStructured) -> Model:
    simulator = Simulator(parameters_of(problem))
    mesh = first_mesh(simulator)
    simulator = simulator.with_mesh(mesh)
    effort = scan(simulator).peaks()[0]
    problem = with_tail_for_effort(problem, simulator, effort, CLOSE)
    parameters = parameters_of(problem)
    simulator = Simulator(parameters).with_mesh(mesh)
    run = simulator.run(simulator.extended(held_effort(parameters, effort))[:, None]).policy(0)
    sizes = sizes_of_run(simulator, run)
    formulation = PathFormulation(parameters)
    start = path_start(formulation, run, starting_gain(simulator, run, sizes), 0.0 if mesh is None else mesh)
    return export_model(problem, formulation, start, path_sizes(formulation, sizes), sizes.gain)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    search = PathSearch(problem, workspace)
    attempt = search.from_warm_start() or search.from_fresh_starts()
    optimum = search.optimum_of(attempt)
    if not attempt.refuted and search.is_pulse_free(attempt):
        workspace.remember(optimum)
    simulator = search.simulator.with_mesh(attempt.answer.mesh)
    findings = optimal_findings(search.problem, simulator, attempt.answer, search.sizes, attempt.verdict)
    objectives = [objective for multistart in attempt.searches for objective in multistart.objectives]
    findings.solver = describe_search(objectives, search.iterations, search.sizes.gain)
    findings.optimum = optimum
    return findings
