"""Finds and verifies the best policy of each form."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optfish.common.errors import InputError, NotSolvedError
from optfish.formulations.age_structured.base import AgeFormulation
from optfish.formulations.age_structured.path import PathFormulation
from optfish.formulations.age_structured.steady_state import SteadyStateFormulation
from optfish.kinds.age_structured.optimising.first_age import at_best_first_age
from optfish.kinds.findings import Findings
from optfish.kinds.workspace import AnyModel, ModelOptimum, Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.variants import with_first_age, with_given_mesh
from optfish.problems.base import Problem
from optfish.solvers import SolverError
from optfish.solvers.aliases import Model

from .calendar_years import with_calendar_years
from .optimising import golden_rule, paths, planning, rules, sample_average, steady_mesh

Method = Callable[[AgeStructured, Workspace], Findings]


def build(problem: AgeStructured) -> Model:
    """Where the first age, or the mesh of a steady state, is to be the best, the model is that of the best."""
    form = problem.policy.form
    if form in ("replan", "foresight"):
        raise InputError(f'form "{form}" solves one path after another. Build that model with policy.form = "path".')
    if form == "rule":
        return sample_average.build(problem)
    if problem.policy.first_age == "best":
        problem = with_first_age(problem, solve(problem, Workspace()).summary["first_age"])
    if form == "steady_state" and problem.policy.mesh != "given":
        problem = with_given_mesh(problem, np.array([solve(problem, Workspace()).summary["mesh"]]))
    return golden_rule.build(problem) if form == "steady_state" else paths.build(problem)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    return with_calendar_years(problem, _solve_by_form(problem, workspace))


def _solve_by_form(problem: AgeStructured, workspace: Workspace) -> Findings:
    form = problem.policy.form
    if form in ("replan", "foresight"):
        return planning.solve(problem, workspace)
    if workspace.user_model is not None:  # which may state a narrower problem: one whose first age is chosen
        assert isinstance(workspace.user_model.problem, AgeStructured)
        problem = workspace.user_model.problem
    if form == "rule":
        return rules.solve(problem, workspace)
    method = golden_rule.solve if form == "steady_state" else paths.solve
    if workspace.user_model is not None:
        with workspace.user_model.formulation.left_as_found():
            return method(problem, workspace)
    if form == "steady_state" and problem.policy.mesh != "given":
        return steady_mesh.solve(problem, workspace)
    if problem.policy.first_age == "best":
        return _solve_each_first_age(problem, workspace, method)
    return method(problem, workspace)


def _solve_each_first_age(problem: AgeStructured, workspace: Workspace, method: Method) -> Findings:
    """The ages share a compiled model, which is left with the numbers of the best."""
    workspace = replace(workspace, sweep_point=None)  # an optimum at one first age is no start for the next
    solved: dict[int, tuple[Problem, AgeFormulation]] = {}

    def solve_at(age: int) -> Findings:
        findings = method(with_first_age(problem, age), workspace)
        assert findings.optimum is not None
        solved[age] = findings.optimum.model.problem, copy.copy(findings.optimum.model.formulation)
        return findings

    is_steady = problem.policy.form == "steady_state"
    best = at_best_first_age(problem, solve_at, workspace.progress, is_steady, failures=(NotSolvedError, SolverError))
    best_problem, as_solved = solved[best.summary["first_age"]]
    if isinstance(as_solved, PathFormulation):
        model: AnyModel = workspace.prepare(PathFormulation, best_problem, as_solved.parameters)
        model.formulation.choose(as_solved.branch)
    else:
        model = workspace.prepare(SteadyStateFormulation, best_problem, as_solved.parameters)
    assert best.optimum is not None
    best.optimum = ModelOptimum(model, best.optimum.result)
    return best
