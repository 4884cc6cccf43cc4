"""The faults of an age-structured problem that involve more than one key."""

import math
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.errors import InputError

from .parameters import AgeStructuredParameters
from .rules import ControlRule, CustomRule, sets_mean_f, why_not_smooth
from .sections import OVER_DRAWS

if TYPE_CHECKING:
    from .declaration import AgeStructured

MAX_CELLS = 400_000  # years x ages in one model
_STEEPEST_MESH = 300  # widths between a mesh and a fish; the slopes of a steeper curve overflow
_MAX_DRAWS = 10_000_000


def check_horizon(parameters: AgeStructuredParameters) -> None:
    objective = parameters.objective
    years, ages = parameters.model_years, len(parameters.stock.ages)
    if years * ages > MAX_CELLS:
        raise InputError(
            f"objective.years: {years} years of {ages} ages is past the limit of {MAX_CELLS} "
            "year-classes. Shorten the horizon, or gather old ages in a plus group."
        )
    # Beyond this the discount factor underflows.
    longest = 250 / math.log10(1 + objective.discount_rate) if objective.discount_rate > 1e-9 else math.inf
    if objective.years > longest and parameters.policy.form != "steady_state":
        raise InputError(
            f"objective.years: at a discount rate of {objective.discount_rate:g}, years after {int(longest)} count "
            "for less than 1e-250. Shorten the horizon to that."
        )
    first_years = {
        "objective.first_paid_year": objective.first_paid_year,
        "limits.min_ssb_from_year": parameters.limits.min_ssb_from_year,
    }
    for key, year in first_years.items():
        if year >= objective.years:
            raise InputError(f"{key} = {year} is past the last year, {objective.years - 1}. Lower it.")
    last_paid = objective.last_paid_year
    if last_paid is not None and (parameters.tail_years or last_paid < objective.first_paid_year):
        raise InputError('objective.last_paid_year needs terminal = "none", and a first_paid_year no later. Mend that.')


def check_amount_of_work(parameters: AgeStructuredParameters, starts: int) -> None:
    """Limits the products of a problem's sizes, each of which may be reasonable on its own."""
    years, ages = parameters.model_years, len(parameters.stock.ages)
    judging, choosing = parameters.noise.judging_replicates, parameters.noise.choosing_replicates
    form = parameters.policy.form
    if form == "path":
        _check_product("solver.starts", "starts x years x ages", starts * years * ages, 20_000_000)
    if form in OVER_DRAWS:
        draws = max(judging, choosing)
        if draws * years > _MAX_DRAWS:
            raise InputError(f"noise.replicates: replicates x years is past the limit of {_MAX_DRAWS}. Use fewer.")
        key = "noise.replicates" if judging >= choosing else "rule.replicates"
        _check_product(key, "replicates x ages", draws * ages, 2_000_000)
        _check_product(key, "replicates x years x ages", draws * years * ages, 200_000_000)
    if form == "replan":
        plans = judging * parameters.objective.years
        _check_product("noise.replicates", "the number of plans, replicates x years,", plans, 100_000)
    if form == "rule" and parameters.rule.method == "sample_average" and choosing * years * ages > MAX_CELLS:
        raise InputError(f"rule.replicates: replicates x years x ages is past the limit of {MAX_CELLS}. Use fewer.")


def _check_product(key: str, name: str, product: int, limit: int) -> None:
    if product > limit:
        raise InputError(f"{key}: {name} is {product:,}, which is past the limit of {limit:,}. Use fewer.")


def check_fleet(parameters: AgeStructuredParameters) -> None:
    fleet, ages, counted = parameters.fleet, parameters.stock.ages, parameters.mean_f.ages
    for year, record in enumerate(parameters.by_year or (parameters,)):
        least, most = record.fleet.min_effort, record.fleet.max_effort
        if least > most:
            when = f" in {parameters.year_name(year)}" if parameters.by_year else ""
            raise InputError(f"policy.min_effort = {least:g} is above max_effort, {most:g}{when}. Lower it.")
    if counted and not ages[0] <= counted[0] <= counted[1] <= ages[-1]:
        raise InputError(f"mean_f.ages must lie within the stock's ages, {ages[0]} to {ages[-1]}.")
    if fleet.price is None and parameters.objective.maximize != "yield":
        raise InputError(
            f"{parameters.objective.maximize} needs a price. Add a [price] section or a column price, or set "
            'objective.maximize = "yield".'
        )


def check_years(parameters: AgeStructuredParameters) -> None:
    """The years may differ in their numbers, but not in the form of their equations."""
    first = parameters.stock
    for year, record in enumerate(parameters.by_year):
        if type(record.stock.recruitment) is not type(first.recruitment):
            raise InputError(
                f"by_year: in {parameters.year_name(year)}, recruitment turns constant or stops being so. Keep "
                "recruitment.b above 0, and recruitment.steepness below 1, in every year."
            )
        if ((record.stock.natural_mortality > 0) != (first.natural_mortality > 0)).any():
            raise InputError(
                f"by_year: in {parameters.year_name(year)}, stock.natural_mortality turns 0 or stops being so. Keep it "
                "above 0 in every year."
            )
    if parameters.policy.form == "constant":
        least, most = parameters.steady_effort_range
        if least > most and parameters.by_year:
            raise InputError(
                f"by_year: no constant effort suits every year, since policy.min_effort reaches {least:g} and "
                f'policy.max_effort falls to {most:g}. Change one, or set policy.form = "path".'
            )


def check_mesh(parameters: AgeStructuredParameters) -> None:
    policy = parameters.policy
    if policy.mesh == "given":
        return
    if policy.form in OVER_DRAWS:
        raise InputError(
            f'policy.mesh cannot be chosen in form "{policy.form}". Set it to "given" and sweep selectivity.midpoint, '
            'or use form "path", "constant" or "steady_state".'
        )
    if policy.first_age == "best":
        raise InputError('policy.mesh and policy.first_age = "best" both choose the gear. Keep one of them.')
    least, most = parameters.mesh_range
    if least >= most:
        raise InputError(f"policy.min_mesh, {least:g}, is not below policy.max_mesh, {most:g}. Change one.")
    mesh = parameters.fleet.mesh
    assert mesh is not None
    if np.abs(np.subtract.outer([least, most], mesh.sizes)).max() > _STEEPEST_MESH * mesh.width:
        raise InputError(
            f"selectivity.width = {mesh.width:g} is all but a knife edge, whose midpoint has no slope to follow. Widen "
            'it, narrow policy.min_mesh and max_mesh, or use policy.first_age = "best".'
        )


def check_limits(parameters: AgeStructuredParameters) -> None:
    limits, form = parameters.limits, parameters.policy.form
    if limits.max_effort_change is not None and form in OVER_DRAWS:
        raise InputError(
            f'limits.max_effort_change cannot be kept in form "{form}". Use limits.max_catch_change, or form "path".'
        )
    for year, record in enumerate(parameters.by_year or (parameters,)):
        least, most = record.limits.min_catch, record.limits.max_catch
        if least is not None and most is not None and least > most:
            when = f" in {parameters.year_name(year)}" if parameters.by_year else ""
            raise InputError(f"limits.min_catch = {least:g} is above limits.max_catch, {most:g}{when}. Lower it.")


def check_rules(problem: "AgeStructured", parameters: AgeStructuredParameters) -> None:
    rule, policy, status_quo = problem.rule, problem.policy, problem.status_quo
    if policy.first_age == "moving" and policy.form != "rule":
        raise InputError('policy.first_age = "moving" needs form = "rule". Give an age, or "best".')
    if policy.offset != 0 and policy.first_age != "moving":
        raise InputError('policy.offset needs first_age = "moving". Set that, or remove the offset.')
    if status_quo is not None and status_quo.rule.level == "best":
        raise InputError(f"status_quo.rule.{status_quo.rule.key} is missing. Give today's level, as a number.")
    if status_quo is not None and isinstance(status_quo.rule, ControlRule) and status_quo.rule.trigger == "best":
        raise InputError("status_quo.rule.trigger must be today's. Give a number.")
    if status_quo is not None and (status_quo.first_age or 0) > parameters.stock.ages[-1]:
        raise InputError(f"status_quo.first_age is past the oldest age, {parameters.stock.ages[-1]}. Lower it.")
    if policy.form != "rule":
        if "rule" in problem.model_fields_set and "form" not in policy.model_fields_set:
            raise InputError('[rule] is used only with policy.form = "rule". Set policy.form, to that or another.')
        return
    oldest = (problem.mean_f.ages or (0, parameters.stock.ages[-1]))[1]
    if sets_mean_f(rule) and isinstance(policy.first_age, int) and policy.first_age > oldest:
        raise InputError(
            f"the control rule sets a mean F over ages up to {oldest}, and none is fished. Widen mean_f.ages."
        )
    if rule.low is not None and rule.high is not None and rule.low >= rule.high:
        raise InputError(f"rule.low = {rule.low:g} is not below rule.high = {rule.high:g}. Change one.")
    if isinstance(rule, CustomRule) and rule.level == "best" and None in (rule.low, rule.high):
        raise InputError("a rule of your own needs the range of its parameter. Give rule.low and rule.high.")
    if rule.method == "sample_average":
        reason = why_not_smooth(parameters)
        if reason is None and parameters.limits.min_ssb is not None:
            reason = "a risk under limits.min_ssb jumps"
        if reason:
            raise InputError(f'rule.method = "sample_average" needs a smooth model, and {reason}. Use "search".')
