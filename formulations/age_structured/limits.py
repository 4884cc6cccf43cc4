"""The limits of a policy over time: in each year of the model, and in the equilibrium that follows it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pyomo.core as pyo

from optfish.formulations.base import ParamValues
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.long_run import effort_at_cap, effort_beyond_reach, most_effort_above_floor
from optfish.solvers import Result

from .base import LongRunBound

_STEP = 1e-5  # of a limit, for the slope of a bound on effort


class Branch(NamedTuple):
    """The either-or choices of a policy, which a smooth model cannot make. Each branch is solved on its own.

    `closed` are years without fishing, around which the limit on the change in catch lapses. `over_cap` is a steady
    effort whose equilibrium catch would break the cap; the last effort stays `below` all such efforts, or above them.
    """

    closed: tuple[int, ...] = ()
    over_cap: float | None = None
    below: bool = True

    def effort_at_cap(self, problem: AgeStructured, cap: float) -> float | None:
        if self.over_cap is None:
            return None
        return effort_at_cap(
            problem, cap, self.over_cap, problem.policy.min_effort if self.below else problem._max_effort
        )

    def parameters(self, problem: AgeStructured) -> ParamValues:
        limits, life, found = problem.limits, problem._life, ParamValues()
        if limits.max_catch_change is not None:
            # A change that no catch can reach stands for no limit.
            any_change = 10 * float((life.unfished + life.initial) @ life.catch_weight)
            years, lapsed = range(problem.objective.years + problem._tail_years), set(self.closed)
            found["is_open"] = {year: float(year not in lapsed) for year in range(problem.objective.years)}
            found["free_change"] = {year: any_change * (year in lapsed or year - 1 in lapsed) for year in years}
        if limits.max_catch is not None and problem._tail_years:
            unbounded, edge = effort_beyond_reach(problem) ** life.power, self.effort_at_cap(problem, limits.max_catch)
            found["least_control_under_cap"] = -unbounded if edge is None or self.below else edge**life.power
            found["most_control_under_cap"] = unbounded if edge is None or not self.below else edge**life.power
        return found


def floor_parameters(problem: AgeStructured) -> ParamValues:
    if problem.limits.min_ssb is None or not problem._tail_years:
        return {}
    return {"most_control_above_floor": _effort_at_floor(problem, problem.limits.min_ssb) ** problem._life.power}


def _effort_at_floor(problem: AgeStructured, floor: float) -> float:
    return max(most_effort_above_floor(problem, floor), problem.policy.min_effort)


def write_yearly_limits(model: Any, problem: AgeStructured) -> None:
    """S[t] >= min_ssb;  Y[t] <= max_catch;  |Y[t] - Y[t-1]| <= max_catch_change Y[t-1], except around a closure."""
    limits, span = problem.limits, len(model.all_years)
    if limits.min_ssb is not None:
        years = range(limits.min_ssb_from_year, span)
        model.ssb_floor = pyo.Constraint(years, rule=lambda m, t: m.ssb[t] >= m.min_ssb)
    if limits.max_catch is not None:
        model.catch_cap = pyo.Constraint(model.all_years, rule=lambda m, t: m.catch[t] <= m.max_catch)
    if limits.max_catch_change is not None:
        years, change = range(0 if limits.previous_catch else 1, span), model.max_catch_change
        before = {t: model.catch[t - 1] if t else model.previous_catch for t in years}
        model.catch_rise = pyo.Constraint(
            years, rule=lambda m, t: m.catch[t] - (1 + change) * before[t] <= m.free_change[t]
        )
        model.catch_fall = pyo.Constraint(
            years, rule=lambda m, t: (1 - change) * before[t] - m.catch[t] <= m.free_change[t]
        )


def write_long_run_limits(model: Any, problem: AgeStructured, last_control: Any) -> None:
    """The last effort goes on for ever, so its equilibrium must keep the floor and the cap too."""
    if problem.limits.min_ssb is not None:
        model.long_run_floor = pyo.Constraint(expr=last_control <= model.most_control_above_floor)
    if problem.limits.max_catch is not None:
        model.long_run_cap = pyo.Constraint(
            expr=(model.least_control_under_cap, last_control, model.most_control_under_cap)
        )


def read_long_run_bounds(model: Any, problem: AgeStructured, branch: Branch, result: Result) -> dict[str, LongRunBound]:
    """The price of each is the dual of its row, times the slope of its bound in the limit."""
    limits, power, found = problem.limits, problem._life.power, dict[str, LongRunBound]()

    def price(row: Any, effort_for: Callable[[float], float | None], limit: float) -> float:
        if not (row.active and limit and row.ub is not None):
            return 0.0
        on_bound = min(abs(result.value(row.body) - bound) for bound in (row.lb, row.ub) if bound is not None)
        if on_bound > 1e-4 * row.ub:
            return 0.0
        lower, higher = (effort_for(limit * (1 + step)) for step in (-_STEP, _STEP))
        if lower is None or higher is None:
            return 0.0
        return float(result.dual(row) * (higher**power - lower**power) / (2 * _STEP * limit))

    if limits.min_ssb is not None and problem._tail_years:
        most = model.most_control_above_floor.value ** (1 / power)
        at_floor = partial(_effort_at_floor, problem)
        found["min_ssb"] = LongRunBound(0.0, most, price(model.long_run_floor, at_floor, limits.min_ssb))
    if limits.max_catch is not None and branch.over_cap is not None:
        low, high = (max(bound, 0.0) ** (1 / power) for bound in (model.long_run_cap.lb, model.long_run_cap.ub))
        at_cap = partial(branch.effort_at_cap, problem)
        found["max_catch"] = LongRunBound(low, high, price(model.long_run_cap, at_cap, limits.max_catch))
    return found
