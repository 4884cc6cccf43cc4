"""Finds and verifies the best constant effort, path or steady state."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Floats
from ...formulations.age_structured.equations import Sizes
from ...formulations.age_structured.over_time import OverTime
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Projection, Simulator
from ...solvers import Result, SolverError
from ...solvers.solver import Search
from ...verification.age_structured import verify
from ..findings import Findings, describe_search
from ..user_models import hand_out
from ..workspace import Workspace
from . import golden_rule
from .infeasibility import refuse_impossible_limits
from .kinks import onto_the_curve
from .starts import Scan, constant_rivals, scan, starting_efforts, typical_sizes
from .tables import optimal_findings

_REPAIRS = 2  # restarts from a policy that the simulator finds better than the solver's


def build(problem: AgeStructured) -> Any:
    if problem.policy.form == "steady_state":
        return golden_rule.build(problem)
    simulator, formulation = Simulator(problem), OverTime(problem)
    flat = simulator.run(starting_efforts(simulator, scan(simulator))[:, :1]).policy(0)
    sizes = _sizes(problem, flat)
    return hand_out(formulation, _start(formulation, flat), formulation.sized(sizes), sizes.gain)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    if problem.policy.form == "steady_state":
        return golden_rule.solve(problem, workspace)
    simulator, changes = Simulator(problem), workspace.changes
    scanned = scan(simulator)
    refuse_impossible_limits(simulator, scanned)
    efforts = starting_efforts(simulator, scanned)
    flat = simulator.run(efforts[:, :1]).policy(0)
    sizes, rivals = _sizes(problem, flat), constant_rivals(simulator, scanned, flat)
    formulation, solver = workspace.prepare(OverTime, problem)
    hints = formulation.hints(solver, sizes, windows=not changes.own_objective)

    def vector(effort: Floats) -> Floats:
        return solver.vector(_start(formulation, simulator.run(effort[:, None]).policy(0)))

    def search(starts: list[Floats | Result]) -> Search:
        return onto_the_curve(formulation, sizes, lambda: solver.search(starts, hints, workspace.progress))

    starts: list[Floats | Result] = [solver.vector(_start(formulation, flat)), *map(vector, efforts.T[1:])]
    found = _explaining_failure(lambda: search(starts), simulator, scanned)
    objectives, iterations = found.objectives, found.best.iterations
    for repairs in range(_REPAIRS + 1):
        workspace.progress("verifying")
        answer = formulation.read(found.best)
        verdict = verify(simulator, answer, sizes, rivals, changes.unseen, changes.own_objective)
        if verdict.better is None or repairs == _REPAIRS:
            break
        found = search([vector(verdict.better)])
        objectives, iterations = objectives + found.objectives, iterations and iterations + (found.best.iterations or 0)
    workspace.last = found.best
    findings = optimal_findings(simulator, answer, sizes, verdict.checks)
    findings.solver = describe_search(objectives, iterations, sizes.gain)
    return findings


def _explaining_failure(search: Callable[[], Search], simulator: Simulator, scanned: Scan) -> Search:
    try:
        return search()
    except SolverError as error:
        if error.status == "infeasible":
            refuse_impossible_limits(simulator, scanned, solver_failed=True)
        raise


def _sizes(problem: AgeStructured, flat: Projection) -> Sizes:
    numbers = np.maximum(flat.numbers.max(axis=0), problem._life.unfished)
    return typical_sizes(problem, float(flat.effort[0]), numbers)


def _start(formulation: OverTime, run: Projection) -> list[tuple[Any, Any]]:
    return formulation.starting_at(run.effort, run.numbers, run.ssb, run.catch)
