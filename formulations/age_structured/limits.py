"""The limits of a policy: in each year of a model, and in the equilibrium that follows its last year.

The dual of each constraint is the change in the objective for one more unit of its bound: the limit's shadow price.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyomo.core as pyo

from optfish.problems.age_structured.sections import Limits
from optfish.solvers.aliases import Component, Expression, Model

from .equations import fished_year, next_numbers
from .params import YearParams, param_in_year


def add_spawning_floor(model: Model, limits: Limits) -> None:
    """S[t] >= min_ssb, from year min_ssb_from_year on."""
    model.ssb_floor = _every_year(
        model, lambda t: model.ssb[t] >= param_in_year(model, "min_ssb", t), limits.min_ssb_from_year
    )


def add_catch_cap(model: Model, limits: Limits) -> None:
    """Y[t] <= max_catch"""
    model.catch_cap = _every_year(model, lambda t: model.catch[t] <= param_in_year(model, "max_catch", t))


def add_catch_floor(model: Model, limits: Limits) -> None:
    """Y[t] >= min_catch"""
    model.catch_floor = _every_year(model, lambda t: model.catch[t] >= param_in_year(model, "min_catch", t))


class BoundConstraint(NamedTuple):
    add: Callable[[Model, Limits], None]
    name: str  # of the constraint that it adds, whose duals are read back


BOUND_CONSTRAINTS = {
    "min_ssb": BoundConstraint(add_spawning_floor, "ssb_floor"),
    "max_catch": BoundConstraint(add_catch_cap, "catch_cap"),
    "min_catch": BoundConstraint(add_catch_floor, "catch_floor"),
}
"""The floors and caps on a yearly total, by their key in [limits]."""


def add_yearly_bounds(model: Model, limits: Limits) -> None:
    """Those of the floors and caps that the problem sets."""
    for key, constraint in BOUND_CONSTRAINTS.items():
        if getattr(limits, key) is not None:
            constraint.add(model, limits)


def add_catch_change_limit(model: Model, limits: Limits) -> None:
    """|Y[t] - Y[t-1]| <= max_catch_change Y[t-1]. Around a closure, `free_change` lifts the limit."""
    years = range(0 if limits.previous_catch else 1, len(model.all_years))
    previous = {t: model.catch[t - 1] if t else model.previous_catch for t in years}
    change = {t: param_in_year(model, "max_catch_change", t) for t in years}
    model.catch_rise = pyo.Constraint(
        years, rule=lambda m, t: m.catch[t] - (1 + change[t]) * previous[t] <= m.free_change[t]
    )
    model.catch_fall = pyo.Constraint(
        years, rule=lambda m, t: (1 - change[t]) * previous[t] - m.catch[t] <= m.free_change[t]
    )


def add_effort_change_limit(model: Model, limits: Limits, controls: Sequence[Component], power: float) -> None:
    """|E[t] - E[t-1]| <= max_effort_change E[t-1], in terms of each year's control, which is E^power."""
    years = range(0 if limits.previous_effort else 1, len(controls))
    previous = {t: controls[t - 1] if t else model.previous_effort**power for t in years}
    change = {t: param_in_year(model, "max_effort_change", t) for t in years}
    model.effort_rise = pyo.Constraint(
        years, rule=lambda _, t: controls[t] - (1 + change[t]) ** power * previous[t] <= 0
    )
    model.effort_fall = pyo.Constraint(
        years, rule=lambda _, t: (1 - change[t]) ** power * previous[t] - controls[t] <= 0
    )


def add_mesh_change_limit(model: Model) -> None:
    """|mesh[t] - mesh[t-1]| <= max_mesh_change"""
    years = range(1, len(model.mesh))
    model.mesh_rise = pyo.Constraint(years, rule=lambda m, t: m.mesh[t] - m.mesh[t - 1] <= m.max_mesh_change)
    model.mesh_fall = pyo.Constraint(years, rule=lambda m, t: m.mesh[t - 1] - m.mesh[t] <= m.max_mesh_change)


def add_long_run_limits(model: Model, limits: Limits, last_control: Component) -> None:
    """The last effort goes on for ever, so it is bounded to where its equilibrium keeps the floor and the cap too."""
    if limits.min_ssb is not None:
        model.long_run_floor = pyo.Constraint(expr=last_control <= model.most_control_above_floor)
    if limits.max_catch is not None:
        model.long_run_cap = pyo.Constraint(
            expr=(model.least_control_under_cap, last_control, model.most_control_under_cap)
        )


def add_replacement_at_floor(model: Model, params: YearParams, last_control: Component) -> None:
    """Under the last effort and mesh, the recruits of a stock on the floor must go on to spawn at least that floor."""
    model.numbers_at_floor = pyo.Var(model.ages)
    numbers = list(model.numbers_at_floor.values())
    year = fished_year(params, numbers, last_control)
    arriving = dict(zip(model.ages, next_numbers(params, model.recruits_at_floor, year.survivors), strict=True))
    model.dynamics_at_floor = pyo.Constraint(model.ages, rule=lambda m, a: m.numbers_at_floor[a] == arriving[a])
    model.ssb_at_floor = pyo.Var()
    model.spawning_at_floor = pyo.Constraint(expr=model.ssb_at_floor == year.ssb)
    floor = param_in_year(model, "min_ssb", len(model.all_years))
    model.replacement_at_floor = pyo.Constraint(expr=model.ssb_at_floor >= floor)


def _every_year(model: Model, relation: Callable[[int | None], Expression], first_year: int | None = None) -> Component:
    """A constraint for each year. A steady state has one year, whose index Pyomo calls None."""
    if not model.ssb.is_indexed():
        return pyo.Constraint(expr=relation(None))
    years = model.all_years if first_year is None else range(first_year, len(model.all_years))
    return pyo.Constraint(years, rule=lambda _, t: relation(t))
