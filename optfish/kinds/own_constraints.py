"""Keeps a user's own constraints, bounds and fixed values in force, and checks them at the answer."""

import math
from collections.abc import Mapping, Sequence

import pyomo.core as pyo

from optfish.common.aliases import Progress, no_progress
from optfish.common.arrays import Floats
from optfish.results.checks import Check, measured
from optfish.solvers import Result
from optfish.solvers.aliases import Component, Model
from optfish.solvers.result import constraint_sizes, typical_size
from optfish.solvers.run import Hints
from optfish.solvers.solver import Search, Solver

from .user_changes import UserChanges, VariableLimits

NAME = "own_constraints"
TOLERANCE = 1e-6


class UserModelSolver(Solver):
    """Solves a model that the user has changed, of which the kind's own knowledge may no longer hold."""

    def __init__(self, model: Model, backend: str, options: Mapping[str, object], changes: UserChanges) -> None:
        super().__init__(model, backend, options)
        self._changes = changes

    def search(
        self,
        starts: Sequence[Floats | Result | None],
        hints: Hints | None = None,
        progress: Progress = no_progress,
    ) -> Search:
        for limits in self._changes.limits:
            limits.impose()
        if hints is not None and self._changes.own_objective:
            hints = hints._replace(objective_size=None)
        return super().search(starts, hints, progress)


def check_own_constraints(changes: UserChanges, result: Result | None) -> list[Check]:
    """One check, or none if the user has set no limits. The model must hold the values of `result`.

    Pyomo itself evaluates each constraint, so neither the compiled model nor its scaling can hide a breach.
    """
    rows = [row for row in (*changes.added_constraints, *changes.rewritten_constraints) if row.active]
    if not rows and not changes.limits:
        return []
    if result is None:
        return [measured(NAME, math.nan, TOLERANCE, "the answer did not come from your model")]
    breaches = [_row_breach(row, size) for row, size in zip(rows, constraint_sizes(result, rows).tolist(), strict=True)]
    breaches += [_variable_breach(limits, result) for limits in changes.limits]
    error, detail = max(breaches, key=lambda breach: breach[0])
    return [measured(NAME, error, TOLERANCE, f"of your {len(breaches)} constraints and bounds, {detail}")]


def _row_breach(row: Component, size: float) -> tuple[float, str]:
    try:
        value = float(pyo.value(row.body, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        value = math.nan
    return _breach(row.name, value, row.lb, row.ub, size)


def _variable_breach(limits: VariableLimits, result: Result) -> tuple[float, str]:
    variable, lower, upper, fixed_at = limits
    if variable.value is None:  # no constraint uses it
        return 0.0, f"{variable.name} is not used"
    if fixed_at is not None:
        lower, upper = (
            max(fixed_at, fixed_at if lower is None else lower),
            min(fixed_at, fixed_at if upper is None else upper),
        )
    return _breach(variable.name, variable.value, lower, upper, 0.01 * typical_size(result, variable))


def _breach(name: str, value: float, lower: float | None, upper: float | None, size: float) -> tuple[float, str]:
    """How far a value lies outside its bounds, as a share of the bound or of `size`, and the same in words."""
    if not math.isfinite(value):
        return math.inf, f"{name} has no value at the answer"
    for bound, sign in (lower, -1), (upper, 1):
        if bound is not None and (excess := sign * (value - bound)) > 0:
            error = excess / (max(abs(bound), size) or excess)
            return error, f"{name} is furthest off: {value:.7g} against {bound:.7g}"
    return 0.0, "none is broken"
