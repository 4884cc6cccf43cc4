"""Finds and verifies the best policy of each form."""

import copy
from typing import Any

from ...errors import InputError
from ...formulations.age_structured.over_time import OverTime
from ...problems.age_structured import OVER_DRAWS, AgeStructured
from ..findings import Findings
from ..user_models import asked_for
from ..workspace import Workspace
from . import golden_rule, paths, planning, rules, sample_average
from .first_age import at_best_first_age


def build(problem: AgeStructured) -> Any:
    """Where the first age is to be the best, the model is that of the best."""
    form = problem.policy.form
    if form in ("replan", "foresight"):
        raise InputError(f'form "{form}" solves one path after another. Build that model with policy.form = "path".')
    if form == "rule":
        return asked_for(problem, sample_average.build(problem))
    chosen = problem
    if problem.policy.first_age == "best":
        chosen = problem.replace({"policy.first_age": solve(problem, Workspace()).summary["first_age"]})
    return asked_for(problem, (golden_rule if form == "steady_state" else paths).build(chosen))


def has_envelope(problem: AgeStructured) -> bool:
    """Whether the multipliers give the objective's slopes. Not for the golden rule, whose anchor moves too."""
    return problem._prices_are_slopes()


def solve(problem: AgeStructured, workspace: Workspace) -> Findings:
    form = problem.policy.form
    if form in OVER_DRAWS:
        return (rules.solve if form == "rule" else planning.solve)(problem, workspace)
    solver = golden_rule.solve if form == "steady_state" else paths.solve
    if workspace.adopted:
        with workspace.formulation.left_as_found():
            return solver(workspace.formulation.problem, workspace)
    if problem.policy.first_age != "best":
        return solver(problem, workspace)
    workspace.place, models = None, {}  # an optimum at one first age is no start for the next

    def solve_at(age: int) -> Findings:
        findings = solver(problem.replace({"policy.first_age": age}), workspace)
        models[age] = copy.copy(workspace.formulation), workspace.last
        return findings

    best = at_best_first_age(problem, solve_at, workspace.progress, steady=form == "steady_state")
    solved, workspace.last = models[best.summary["first_age"]]
    formulation, _ = workspace.prepare(type(solved), solved.problem)
    if isinstance(formulation, OverTime):
        formulation.choose(solved.branch)
    return best
