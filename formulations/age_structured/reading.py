"""Reads values and duals out of a solved model, in the user's units."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers import Result
from optfish.solvers.aliases import Component, Model

from .base import AgeFormulation
from .branches import effort_at_floor
from .equations import (
    FishedYear,
    at_mesh,
    consumer_surplus,
    fished_year,
    next_numbers,
    total_catch,
    total_landings,
    utility_of,
    yearly_gain,
    yearly_profit,
    yearly_revenue,
)
from .limits import BOUND_CONSTRAINTS
from .params import YearParams, discount_factors
from .path import PathFormulation
from .steady_state import SteadyStateFormulation

ON_THE_CURVE = 1e-8  # recruits this close under a kinked curve, relative to it, are on it
_STEP = 1e-5  # of a limit, for the slope of a bound on effort


class LongRunBound(NamedTuple):
    """A limit must hold in the equilibrium that the last effort leads to. That bounds the effort."""

    low: float
    high: float
    price: float  # d objective / d limit through this bound, in money of year 0


class Answer(NamedTuple):
    """A solved model by year, the tail's included. Prices are in the money of their own year."""

    objective: float
    effort: Floats
    numbers: Floats  # by year and age
    caught: Floats  # by year and age
    ssb: Floats
    catch: Floats
    landings: Floats
    profit: Floats
    gain: Floats  # what the objective adds up
    accounts: Mapping[str, Floats]  # revenue, cost, consumer_surplus and yearly_gain
    shadow_prices: Floats  # of a fish, by year and age
    limit_prices: dict[str, Floats]  # d objective / d bound: of each floor and cap, of catch_rise and of catch_fall
    effort_prices: Floats  # d objective / d bound, where effort is on one
    long_run_bounds: Mapping[str, LongRunBound] = {}  # by limit
    closed: tuple[int, ...] = ()  # years of closure, around which the limit on the change in catch lapses
    mesh: Floats | None = None  # if it is chosen
    mesh_prices: Floats | None = None  # d objective / d bound, where the mesh is on one
    replacement_price: float = 0.0  # the multiplier of `replacement_at_floor`, in money of year 0


def read_path(formulation: PathFormulation, result: Result) -> Answer:
    model, years = formulation.model, formulation.parameters.model_years
    factors = discount_factors(formulation.parameters)
    undiscount = np.divide(1.0, factors, out=np.zeros(years), where=factors > 1e-280)

    variables = [one for one in (formulation.control(), formulation.control("tail_effort")) if one is not None]
    chosen = np.hstack([result.value(variable) for variable in variables])
    bound_duals = np.hstack([result.bound_dual(variable) for variable in variables])
    later_years = 0, years - len(chosen)  # the last control goes on, and its price stands in its first year
    control = np.pad(chosen, later_years, mode="edge")
    effort, effort_prices = _in_terms_of_effort(formulation, control, np.pad(bound_duals, later_years))

    params = formulation.numeric_params()
    mesh = mesh_prices = None
    if count := formulation.parameters.mesh_count:
        mesh = np.pad(np.atleast_1d(result.value(model.mesh)), (0, years - count), mode="edge")
        mesh_prices = np.pad(np.atleast_1d(result.bound_dual(model.mesh)), (0, years - count)) * undiscount
        params = at_mesh(params, mesh)
    numbers, ssb = _path_states(formulation, result, control, mesh)
    totals = yearly_totals(formulation.parameters, params, numbers, control)
    return Answer(
        objective=result.objective,
        effort=effort,
        numbers=numbers,
        caught=totals.caught,
        ssb=ssb,
        catch=totals.catch,
        landings=totals.landings,
        profit=totals.profit,
        gain=totals.gain,
        accounts=totals.accounts,
        shadow_prices=result.dual(model.dynamics).reshape(years, -1) * undiscount[:, None],
        limit_prices={limit: _by_year(row, result, years) * undiscount for limit, row in _limit_rows(model).items()},
        effort_prices=effort_prices * undiscount,
        long_run_bounds=_long_run_bounds(formulation, result),
        closed=formulation.branch.closed,
        mesh=mesh,
        mesh_prices=mesh_prices,
        replacement_price=_replacement_price(formulation, result),
    )


def read_steady_state(formulation: SteadyStateFormulation, result: Result) -> Answer:
    model = formulation.model
    control = np.array([result.value(formulation.control())])
    bound_dual = np.array([result.bound_dual(formulation.control())])
    effort, effort_prices = _in_terms_of_effort(formulation, control, bound_dual)
    numbers = np.maximum(result.value(model.numbers), 0.0)[None]
    params = formulation.numeric_params(0)
    mesh = mesh_slope = None
    if formulation.parameters.mesh_count:
        mesh, mesh_slope = np.array([model.mesh.value]), result.sensitivities([model.mesh])
        params = at_mesh(params, mesh)
    totals = yearly_totals(formulation.parameters, params, numbers, control)
    utility = formulation.parameters.utility
    slope = utility.slope(totals.accounts["yearly_gain"][0])
    return Answer(
        objective=float(totals.gain[0]) if utility.curvature else result.objective,
        effort=effort,
        numbers=numbers,
        caught=totals.caught,
        ssb=np.array([result.value(model.ssb)]),
        catch=totals.catch,
        landings=totals.landings,
        profit=totals.profit,
        gain=totals.gain,
        accounts=totals.accounts,
        shadow_prices=slope * result.dual(model.dynamics)[None],
        limit_prices={limit: slope * np.atleast_1d(result.dual(row)) for limit, row in _limit_rows(model).items()},
        effort_prices=slope * effort_prices,
        mesh=mesh,
        mesh_prices=None if mesh_slope is None else slope * mesh_slope,
    )


def path_recruit_shortfalls(formulation: PathFormulation, result: Result) -> Floats:
    """How far each year's spawning leaves its recruits under a kinked curve, relative to the curve."""
    model, stock = formulation.model, formulation.parameters.stock
    if not stock.has_kinked_recruitment or not len(model.spawned):
        return np.zeros(0)
    spawned = result.value(model.spawned)
    ssb = result.value(model.ssb)[: len(spawned)]
    curve = formulation.parameters.along(ssb).stock.recruitment(ssb)
    return np.asarray((curve - spawned) / np.maximum(np.abs(curve), 1e-3 * np.abs(curve).max() + 1e-300))


def steady_recruit_shortfall(formulation: SteadyStateFormulation, result: Result) -> float:
    """How far recruits lie under a kinked curve, relative to it."""
    model, stock = formulation.model, formulation.parameters.stock
    if not stock.has_kinked_recruitment:
        return 0.0
    curve = stock.recruitment(result.value(model.ssb))
    return float(1 - result.value(model.spawned[0]) / max(curve, 1e-300))


def _path_states(
    formulation: PathFormulation, result: Result, control: Floats, mesh: Floats | None
) -> tuple[Floats, Floats]:
    """Numbers and spawning biomass.

    Recruits too late to be worth anything can lie anywhere under a kinked curve. From the first such year on, the
    states are those of the model's equations with recruits on it. If that matters, the replay fails.
    """
    model, parameters, stock = formulation.model, formulation.parameters, formulation.parameters.stock
    numbers = result.value(model.numbers).reshape(parameters.model_years, -1)
    ssb = result.value(model.ssb)
    years_under_curve = np.flatnonzero(path_recruit_shortfalls(formulation, result) > ON_THE_CURVE)
    if len(years_under_curve):
        years = range(len(formulation.parameters.by_year) or 1)
        params = [formulation.numeric_params(t) for t in years]
        params += params[-1:] * parameters.model_years
        if mesh is not None:
            params = list(map(at_mesh, params, mesh))
        for t in range(years_under_curve[0] + stock.lag, parameters.model_years):
            recruits = parameters.recruitment_for(t)(ssb[t - stock.lag])
            if formulation.foresees_shocks:
                recruits = parameters.noise.shocks.apply(recruits, model.shock[t].value)
            survivors = fished_year(params[t - 1], numbers[t - 1].tolist(), control[t - 1]).survivors
            numbers[t] = next_numbers(params[t], recruits, survivors)
            ssb[t] = fished_year(params[t], numbers[t].tolist(), control[t]).ssb
    return np.maximum(numbers, 0.0), np.maximum(ssb, 0.0)


class YearlyTotals(NamedTuple):
    year: FishedYear
    caught: Floats
    catch: Floats
    landings: Floats
    profit: Floats
    gain: Floats
    accounts: dict[str, Floats]


def yearly_totals(
    parameters: AgeStructuredParameters, params: YearParams, numbers: Floats, control: Floats
) -> YearlyTotals:
    """What the model's own equations make of these numbers, whose last axis is the age, and these controls."""
    year = fished_year(params, list(np.moveaxis(numbers, -1, 0)), control)
    catch = total_catch(params, year)
    landings = total_landings(params, year)
    profit = yearly_profit(params, year, catch, landings, control)
    revenue = yearly_revenue(params, year, landings)
    unknown = np.nan if parameters.fleet.price is None else 0.0
    gain = yearly_gain(params, year, profit, landings, year.ssb)
    accounts = {
        "revenue": revenue + unknown,
        "cost": revenue - profit,
        "consumer_surplus": consumer_surplus(params, year, landings) + unknown,
        "yearly_gain": gain,
    }
    if curvature := parameters.utility.curvature:
        with np.errstate(all="ignore"):
            gain = utility_of(gain, curvature, is_logarithm=curvature == 1)
    return YearlyTotals(year, np.stack(year.caught, axis=-1), catch, landings, profit + unknown, gain, accounts)


def _in_terms_of_effort(formulation: AgeFormulation, control: Floats, price: Floats) -> tuple[Floats, Floats]:
    """From a control and the price of its bound, the effort and the price of that bound on effort."""
    power = formulation.parameters.fleet.control_power
    effort = np.maximum(control, 0.0) ** (1 / power)
    if power == 1:
        return effort, price
    control_per_effort = np.divide(power * control, effort, np.zeros_like(effort), where=effort > 0)
    return effort, price * control_per_effort


def _limit_rows(model: Model) -> dict[str, Component]:
    names = {key: constraint.name for key, constraint in BOUND_CONSTRAINTS.items()}
    names |= {f"{what}_{way}": f"{what}_{way}" for what in ("catch", "effort", "mesh") for way in ("rise", "fall")}
    rows = {key: model.component(name) for key, name in names.items()}
    return {key: row for key, row in rows.items() if row is not None}


def _by_year(row: Component, result: Result, years: int) -> Floats:
    """The duals of a limit, which may begin after year 0 and end before the tail does."""
    duals = np.zeros(years)
    if len(row):
        duals[list(row)] = result.dual(row)
    return duals


def _replacement_price(formulation: PathFormulation, result: Result) -> float:
    row = formulation.model.component("replacement_at_floor")
    is_binding = row is not None and row.active and result.value(row.body) < (1 + 1e-4) * row.lb
    return float(result.dual(row)) if is_binding else 0.0


def _long_run_bounds(formulation: PathFormulation, result: Result) -> dict[str, LongRunBound]:
    """The price of each is the dual of its row, times the slope of its bound in the limit."""
    model, parameters, branch = formulation.model, formulation.parameters, formulation.branch
    limits, power = parameters.last_year.limits, parameters.fleet.control_power

    def price(row: Component, effort_at_limit: Callable[[float], float | None], limit: float) -> float:
        if not (row.active and limit and row.ub is not None):
            return 0.0
        slack = min(abs(result.value(row.body) - bound) for bound in (row.lb, row.ub) if bound is not None)
        if slack > 1e-4 * row.ub:
            return 0.0
        lower, higher = (effort_at_limit(limit * (1 + step)) for step in (-_STEP, _STEP))
        if lower is None or higher is None:
            return 0.0
        return float(result.dual(row) * (higher**power - lower**power) / (2 * _STEP * limit))

    bounds = {}
    if dual := _replacement_price(formulation, result):  # a higher floor also has more recruits
        floor = parameters.floor_on_mesh_and_effort
        fewer, more = parameters.last_year.stock.recruitment(floor * np.array([1 - _STEP, 1 + _STEP]))
        of_recruits = result.sensitivities([model.recruits_at_floor])[0] * (more - fewer) / (2 * _STEP * floor)
        bounds["min_ssb"] = LongRunBound(0.0, np.inf, float(dual + of_recruits))
    if limits.min_ssb is not None and parameters.bounds_last_effort:
        high = model.most_control_above_floor.value ** (1 / power)
        at_floor = partial(effort_at_floor, parameters)
        bounds["min_ssb"] = LongRunBound(0.0, high, price(model.long_run_floor, at_floor, limits.min_ssb))
    if limits.max_catch is not None and branch.over_cap is not None:
        low, high = (max(bound, 0.0) ** (1 / power) for bound in (model.long_run_cap.lb, model.long_run_cap.ub))
        at_cap = partial(branch.effort_at_cap, parameters)
        bounds["max_catch"] = LongRunBound(low, high, price(model.long_run_cap, at_cap, limits.max_catch))
    return bounds
