"""Finds and verifies open access, the managed fishery or the sole owner's, by body mass."""

from optfish.kinds.findings import Findings, total_iterations
from optfish.kinds.user_changes import UserChanges
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.open_access.declaration import OpenAccess
from optfish.problems.open_access.parameters import OpenAccessParameters, parameters_of
from optfish.results.checks import Check, worst_of
from optfish.solvers.aliases import Model

from .checking.tables import check_figures, reported_outcome
from .checks import check_largest_yield, check_outcome
from .notes import notes_on
from .optimising.steady_states import Fishery, OpenFishery, OwnedFishery, peak_weight
from .optimising.yield_curves import largest_yield, managed_yield
from .outcome import Answer
from .tables import sizes_table, summary_of, yield_curve_table

_DOUBLINGS = 3


def build(problem: OpenAccess) -> Model:
    """The model as it stands at the answer."""
    fishery, _ = _find_answer(problem, Workspace(), peak_weight(parameters_of(problem)))
    model, result = fishery.log.last_optimum()
    model.solver.load(result)
    return export_model(problem, model.formulation)


def solve(problem: OpenAccess, workspace: Workspace) -> Findings:
    """Unless the user has chosen the cells, they are doubled while the answer is too coarse to verify."""
    findings = _solve_on_grid(problem, workspace)
    if problem.grid.cells is not None or workspace.user_model is not None:
        return findings
    for _ in range(_DOUBLINGS):
        if not any(check.status == "failed" for check in findings.checks):
            break
        problem = problem.replace({"grid.cells": 2 * parameters_of(problem).grid_cells})
        findings = _solve_on_grid(problem, workspace)
    return findings


def _solve_on_grid(problem: OpenAccess, workspace: Workspace) -> Findings:
    parameters = parameters_of(problem)
    peak = peak_weight(parameters)
    fishery, answer = _find_answer(problem, workspace, peak)
    tables = {"sizes": sizes_table(parameters, fishery.cells, answer.reported)}
    if answer.yield_curve:
        tables["yield_curve"] = yield_curve_table(parameters, fishery.cells, answer.yield_curve)
    summary = summary_of(parameters, fishery.cells, answer.reported, tables["sizes"], peak)
    findings = Findings(
        summary=summary,
        tables=tables,
        checks=[],
        notes=notes_on(parameters, answer, summary),
        solver={"iterations": total_iterations(fishery.log.iterations), "cells": parameters.grid_cells},
        optimum=fishery.log.last_optimum(),
    )
    findings.checks = _verify(parameters, findings, answer, workspace.user_changes)
    return findings


def _find_answer(problem: OpenAccess, workspace: Workspace, peak: float) -> tuple[Fishery, Answer]:
    form = problem.policy.form
    if form == "open_access":
        open_fishery = OpenFishery(problem, workspace)
        return open_fishery, Answer(open_fishery.equilibrium())
    if form == "largest_yield":
        open_fishery = OpenFishery(problem, workspace)
        return open_fishery, largest_yield(open_fishery, workspace.progress)
    if form == "managed":
        managed = OwnedFishery(problem, workspace, managed_weight=problem.policy.managed_weight or peak)
        return managed, managed_yield(managed)
    owned = OwnedFishery(problem, workspace, managed_weight=None)
    return owned, Answer(owned.optimum())


def _verify(
    parameters: OpenAccessParameters, findings: Findings, answer: Answer, user_changes: UserChanges
) -> list[Check]:
    """The checks, which read the answer from the finished summary and tables."""
    outcome = reported_outcome(parameters, findings.summary, findings.tables, answer.reported)
    if parameters.policy.form == "largest_yield":
        checks = worst_of(check_outcome(parameters, one, user_changes) for one in (outcome, *answer.yield_curve))
        checks.append(check_largest_yield(parameters, outcome, answer.neighbours))
    else:
        checks = check_outcome(parameters, outcome, user_changes)
    return checks + check_figures(parameters, findings.summary, findings.tables, outcome, answer.yield_curve)
