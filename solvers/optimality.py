"""Tests a solver's answer against the optimality conditions, with the scaling taken at that answer.

A solver stops when the scaled conditions hold, and the scaling comes from the start. Where the model is much steeper
at the start than at the answer, as exp(x) is at x = 40, the solver's tolerance is far too wide in the model's units.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices
from .program import Program

# Below this share of the objective's curvature, a change in the objective is lost in rounding.
_ROUNDING = 1e-9


class Residuals(NamedTuple):
    """How far a point is from an optimum. The scales are in the program's present units."""

    infeasibility: float  # the worst breach of a constraint, over that constraint's scale
    worst_row: int  # among the enforced rows
    stationarity: float  # the largest first-order gain from one variable or slack, over the objective's scale
    row_scales: Floats
    objective_scale: float


def residuals_at(program: Program, x: Floats, multipliers: Floats, tolerance: float) -> Residuals:
    """Second derivatives are evaluated only if the first ones do not show stationarity to within `tolerance`."""
    with np.errstate(all="ignore"):
        point = _Linearisation(program, x, multipliers)
        row_scales = point.row_scales()
        excess = program.excess(x)
        breaches = np.nan_to_num(_ratio(excess, row_scales), nan=np.inf, posinf=np.inf)
        stationarity, objective_scale = point.stationarity(row_scales, with_curvature=False)
        if stationarity > tolerance or objective_scale == 0:
            stationarity, objective_scale = point.stationarity(row_scales, with_curvature=True)
        if not np.isfinite(program.objective(x)):
            stationarity = np.inf
    worst_row = int(breaches.argmax()) if len(breaches) else 0
    row_scales = np.fmax(row_scales, excess)  # a broken constraint can be flat
    return Residuals(float(breaches.max(initial=0.0)), worst_row, stationarity, row_scales, objective_scale)


class _Linearisation:
    """A program's values and slopes at one point.

    A variable's `span` is the change that counts as large: its value, or its typical size if that is larger. Where the
    model gives no sizes, a span of one may be far too large, so it can only show that a scale is below one.
    """

    def __init__(self, program: Program, x: Floats, multipliers: Floats) -> None:
        self.program, self.x, self.multipliers = program, x, multipliers
        self.rows = program.constraints(x)
        self.gradient, self.jacobian = program.gradient(x), program.jacobian(x)
        self.spans = np.maximum(np.abs(x), 1.0 if program.sizes_are_known else 1.0 / program.sizes)
        self.known_spans = self.spans if program.sizes_are_known else np.abs(x)

    def row_scales(self) -> Floats:
        """The most that one variable can change each row."""
        program, pattern = self.program, self.program.jacobian_pattern
        slopes, count = _magnitudes(self.jacobian), len(self.rows)
        scales = _largest_by(pattern.rows, slopes * self.known_spans[pattern.columns], count)
        if program.sizes_are_known:
            return scales
        over_spans = _largest_by(pattern.rows, slopes * self.spans[pattern.columns], count)
        return np.maximum(scales, np.minimum(over_spans, program.row_factors))

    def stationarity(self, row_scales: Floats, with_curvature: bool) -> tuple[float, float]:
        """The largest relative gain, and the objective's scale that it is relative to."""
        program, pattern, count = self.program, self.program.jacobian_pattern, len(self.x)
        pulls = self.jacobian * self.multipliers[pattern.rows]
        net = self.gradient + np.bincount(pattern.columns, pulls, count)
        gradient = _magnitudes(self.gradient)
        gross = gradient + np.bincount(pattern.columns, _magnitudes(pulls), count)
        scale = float((gradient * self.known_spans).max(initial=0.0))
        scale_over_spans = float((gradient * self.spans).max(initial=0.0))
        if with_curvature:
            over_values = self._curvature(np.abs(self.x), self.multipliers)
            gross = gross + over_values
            share = 1.0 if program.sizes_are_known else _ROUNDING
            scale = max(scale, share * float((over_values * np.abs(self.x)).max(initial=0.0)))
            over_spans = self._curvature(self.spans, np.zeros(len(self.rows)))
            scale_over_spans = max(scale_over_spans, float((over_spans * self.spans).max(initial=0.0)))
        if scale_over_spans == 0:  # the objective is constant, so every feasible point is optimal
            return 0.0, 0.0
        scale = max(scale, min(scale_over_spans, abs(program.objective_factor)), program.known_objective_size)

        # A variable is in order if moving it gains little, or if the slopes in it cancel almost exactly.
        room = np.clip(np.where(net < 0, program.upper - self.x, self.x - program.lower), 0.0, self.spans)
        gains = np.where(room > 0, np.minimum(np.abs(net) * room / scale, _ratio(np.abs(net), gross)), 0.0)
        # A multiplier is in order if it is small, or if its constraint is on the bound that its sign points to.
        slack = np.where(self.multipliers > 0, program.row_upper - self.rows, self.rows - program.row_lower)
        slack = np.clip(slack, 0.0, row_scales)
        unused = np.minimum(np.abs(self.multipliers) * slack / scale, _ratio(slack, row_scales))
        worst = np.concatenate([gains, unused]).max(initial=0.0)
        return float(np.inf if np.isnan(worst) else worst), scale

    def _curvature(self, steps: Floats, multipliers: Floats) -> Floats:
        """The most that the Lagrangian's slope in each variable changes when every variable moves by its step."""
        pattern, count = self.program.hessian_pattern, len(self.x)
        entries = _magnitudes(self.program.hessian(self.x, multipliers, 1.0))
        by_row = _largest_by(pattern.rows, entries * steps[pattern.columns], count)
        return np.maximum(by_row, _largest_by(pattern.columns, entries * steps[pattern.rows], count))


def _magnitudes(slopes: Floats) -> Floats:
    """A slope that does not exist says nothing about scale."""
    return np.where(np.isfinite(slopes), np.abs(slopes), 0.0)


def _largest_by(groups: Indices, values: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


def _ratio(amounts: Floats, scales: Floats) -> Floats:
    return np.where(amounts == 0, 0.0, amounts / scales)
