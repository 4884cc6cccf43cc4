"""Finds and verifies the best policy of each form."""

import copy
from dataclasses import replace
from typing import Any

from optfish.common.errors import InputError
from optfish.formulations.age_structured.over_time import OverTime
from optfish.kinds.age_structured.optimising.first_age import at_best_first_age
from optfish.kinds.findings import Findings
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import OVER_DRAWS, AgeStructured

from .optimising import golden_rule, paths, planning, rules, sample_average


def build(problem: AgeStructured) -> Any:
    """Where the first age is to be the best, the model is that of the best."""
    form = problem.policy.form
    if form in ("replan", "foresight"):
        raise InputError(f'form "{form}" solves one path after another. Build that model with policy.form = "path".')
    if form == "rule":
        return sample_average.build(problem)
    chosen = problem
    if problem.policy.first_age == "best":
        chosen = problem.replace({"policy.first_age": solve(problem, Workspace()).summary["first_age"]})
    return (golden_rule if form == "steady_state" else paths).build(chosen)


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    form = problem.policy.form
    if form in OVER_DRAWS:
        return (rules.solve if form == "rule" else planning.solve)(problem, workspace)
    solver = golden_rule.solve if form == "steady_state" else paths.solve
    if workspace.adopted:
        with workspace.formulation.left_as_found():
            return solver(workspace.formulation.parameters, workspace)
    if problem.policy.first_age != "best":
        return solver(problem, workspace)
    workspace, models = replace(workspace, sweep_point=None), {}  # an optimum at one first age is no start for the next

    def solve_at(age: int) -> Findings:
        findings = solver(problem.replace({"policy.first_age": age}), workspace)
        models[age] = copy.copy(workspace.formulation), workspace.last
        return findings

    best = at_best_first_age(problem, solve_at, workspace.progress, steady=form == "steady_state")
    solved, workspace.last = models[best.summary["first_age"]]
    formulation, _ = workspace.prepared(type(solved), solved.parameters)
    if isinstance(formulation, OverTime):
        formulation.choose(solved.branch)
    return best
