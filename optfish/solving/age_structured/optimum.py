"""Finds and verifies the best constant effort, path or steady state."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...formulations.age_structured.equations import ON_THE_CURVE, Answer, Sizes
from ...formulations.age_structured.over_time import OverTime
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Projection, Simulator
from ...solvers import SolverError
from ...solvers.solver import Search
from ...verification.age_structured import Verdict, verify
from ..findings import Findings, describe_search
from ..user_models import hand_out
from ..workspace import Workspace
from . import golden_rule
from .infeasibility import refuse_impossible_limits
from .kinks import rising_penalties
from .starts import constant_rivals, scan, starting_efforts, typical_sizes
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
    hints = formulation.hints(solver, sizes, changed=changes.unseen is not None)
    if changes.own_objective:  # of unknown size, and not known to be discounted
        hints = hints._replace(objective_size=None, horizon=None)

    def vector(effort: Floats) -> Floats:
        return solver.vector(_start(formulation, simulator.run(effort[:, None]).policy(0)))

    searches: list[Search] = []

    def attempt(starts: list[Floats]) -> tuple[Answer, Verdict]:
        try:
            searches.append(solver.search(starts, hints, workspace.progress))
        except SolverError as error:
            if error.status == "infeasible":
                refuse_impossible_limits(simulator, scanned, solver_failed=True)
            raise
        workspace.progress("verifying")
        answer = formulation.read(searches[-1].best)
        return answer, verify(simulator, answer, sizes, rivals, changes.unseen, changes.own_objective)

    starts = [solver.vector(_start(formulation, flat)), *map(vector, efforts.T[1:])]
    for _ in rising_penalties(formulation, sizes):
        searches.clear()
        answer, verdict = attempt(starts)
        while verdict.better is not None and len(searches) <= _REPAIRS:
            answer, verdict = attempt([vector(verdict.better)])
        refuted = any(check.status == "failed" for check in verdict.checks)
        if not refuted or formulation.shortfalls(searches[-1].best).max(initial=0.0) <= ON_THE_CURVE:
            break
    workspace.last = searches[-1].best
    findings = optimal_findings(simulator, answer, sizes, verdict.checks)
    objectives = [objective for search in searches for objective in search.objectives]
    findings.solver = describe_search(objectives, [search.best.iterations for search in searches], sizes.gain)
    return findings


def _sizes(problem: AgeStructured, flat: Projection) -> Sizes:
    numbers = np.maximum(flat.numbers.max(axis=0), problem._life.unfished)
    return typical_sizes(problem, float(flat.effort[0]), numbers)


def _start(formulation: OverTime, run: Projection) -> list[tuple[Any, Any]]:
    return formulation.starting_at(run.effort, run.numbers, run.ssb, run.catch)
