"""Finds and verifies open access, the managed fishery or the sole owner's, by body mass."""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from optfish.common.aliases import Columns
from optfish.common.errors import InputError
from optfish.kinds.findings import Findings
from optfish.kinds.open_access.optimising.models import Models, peak_weight
from optfish.kinds.user_models import export_model
from optfish.kinds.workspace import Workspace
from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.checks import Check, worst_of

from . import checks as verification
from .checking import tables as figures
from .tables import Outcome, effort_of, findings_of, fished_range

_ABOVE_BREAK_EVEN = 1 + np.geomspace(0.02, 99, 30)  # the price levels of a yield curve
_DOUBLINGS = 3


def build(problem: OpenAccess) -> Any:
    """The model as it stands at the answer."""
    workspace = Workspace()
    _solve_on_grid(problem, workspace)
    assert workspace.last is not None
    workspace.solver.load(workspace.last)
    return export_model(workspace.formulation.parameters, workspace.formulation)


def solve(problem: OpenAccess, workspace: Workspace) -> Findings:
    """Unless the user has chosen the cells, they are doubled while the answer is too coarse to verify."""
    chosen = problem.grid.cells or workspace.adopted
    for doublings in range(1 if chosen else _DOUBLINGS + 1):
        finer = problem.replace({"grid.cells": problem._cells * 2**doublings}) if doublings else problem
        findings = _solve_on_grid(finer, workspace)
        if not any(check.status == "failed" for check in findings.checks):
            break
    return findings


def _solve_on_grid(problem: OpenAccess, workspace: Workspace) -> Findings:
    form, peak, unseen = problem.policy.form, peak_weight(problem), workspace.user_changes.unseen
    models = Models(problem, workspace, (problem.policy.managed_weight or peak) if form == "managed" else None)
    curve: list[Outcome] = []
    beside: list[Outcome] = []
    if form == "largest_yield":
        outcome, curve, beside = _largest_yield(models, workspace)
    else:
        outcome = models.open_access() if form == "open_access" else models.owner()
    if form == "managed":
        curve = list(map(models.managed, np.linspace(0, min(2.5 * outcome.fishing.sum(), 5.0), 41)))
    findings = findings_of(problem, models.cells, outcome, peak)
    if curve:
        findings.tables["yield_curve"] = _yield_curve(problem, models, curve)
    findings.checks = _verdict(problem, findings, outcome, curve, beside, unseen)
    if form == "largest_yield" and outcome.price_multiple > 0.99 * curve[-1].price_multiple:
        findings.notes.append(
            "Yield still rises at the highest price level tried, 100 times that at which fishing begins."
        )
    counts = models.iterations
    findings.solver = {"iterations": None if None in counts else sum(filter(None, counts)), "cells": problem._cells}
    return findings


def _verdict(
    problem: OpenAccess,
    findings: Findings,
    solved: Outcome,
    curve: list[Outcome],
    beside: list[Outcome],
    unseen: str | None,
) -> list[Check]:
    """The checks, which read the answer from the finished summary and tables."""
    outcome = figures.reported_outcome(problem, findings.summary, findings.tables, solved)
    if problem.policy.form == "largest_yield":
        checks = worst_of(verification.verify(problem, one, unseen) for one in (outcome, *curve))
        checks.append(verification.largest_yield(problem, [one.pattern for one in (outcome, *beside)]))
    else:
        checks = verification.verify(problem, outcome, unseen)
    return checks + figures.check_figures(problem, findings.summary, findings.tables, outcome, curve)


def _largest_yield(models: Models, workspace: Workspace) -> tuple[Outcome, list[Outcome], list[Outcome]]:
    """The best outcome, the whole curve, and the outcomes just beside the best."""
    if not models.cells.margins.max() > 0:
        raise InputError("price is nowhere above 0, so no price level makes fishing pay. Give a price.")
    levels = np.log(_ABOVE_BREAK_EVEN / models.cells.margins.max())

    @cache
    def at(level: float) -> Outcome:
        workspace.progress(f"price level {at.cache_info().currsize + 1}")
        return models.open_access(float(np.exp(level)))

    curve = list(map(at, levels))
    top = int(np.argmax([outcome.caught for outcome in curve]))
    bounds = levels[max(top - 1, 0)], levels[min(top + 1, len(levels) - 1)]
    best = minimize_scalar(lambda level: -at(level).caught, bounds=bounds, options={"xatol": 1e-4}).x
    beside = [at(min(best + step, levels[-1])) for step in (-0.02, 0.02)]
    return models.open_access(float(np.exp(best))), curve, beside


def _yield_curve(problem: OpenAccess, models: Models, curve: list[Outcome]) -> Columns:
    cells, axis, entry = models.cells, problem._axis, problem.policy.form == "largest_yield"
    columns = {
        "effort": [effort_of(problem, cells, outcome.fishing) for outcome in curve],
        "yield": [outcome.caught for outcome in curve],
        "min_weight": [fished_range(cells, outcome, entry)[0] for outcome in curve],
    }
    if entry:
        given = (axis.price(cells.middles) / axis.cost(cells.middles)).max()
        columns["profitability"] = [given * outcome.price_multiple for outcome in curve]
    return {name: np.array(values, float) for name, values in columns.items()}
