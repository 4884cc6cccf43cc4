"""The sole owner's optimum, with its multipliers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.mixed_fishery.path import PathFormulation
from optfish.formulations.mixed_fishery.reading import read_limit_prices, read_outcome, read_slopes
from optfish.formulations.mixed_fishery.scaling import by_variable, hints
from optfish.formulations.mixed_fishery.states import Linearised
from optfish.kinds.mixed_fishery.answer import Answer, OwnersPrices
from optfish.kinds.mixed_fishery.closures import closed_by_bounds, has_closures, least_closing_prices
from optfish.kinds.mixed_fishery.simulating.searches import best_rival
from optfish.kinds.mixed_fishery.sizes import as_several, limit_slacks, turnover
from optfish.kinds.workspace import ModelOptimum
from optfish.problems.base import SolverSettings
from optfish.problems.mixed_fishery.outcome import LimitPrices, Outcome, Payoffs
from optfish.solvers import Result, SolverError

from .first_order import Choosers, EffortModel
from .initial_guesses import light_fishing

BY_STEPS = "steps along the Pyomo model's co-states"
_WORTH_A_RESTART, _MOST_RESTARTS = 1e-7, 8


class _Optimum(NamedTuple):
    outcome: Outcome
    limit_prices: LimitPrices
    result: Result | None  # None if the solver was not needed


def owners_optimum(model: EffortModel, settings: SolverSettings) -> Answer:
    """A local optimum. While the simulator finds a policy that promises more, the model starts again from that."""
    fishery = model.fishery
    optimum = _local_optimum(model, light_fishing(fishery), settings)
    found = 1
    while True:
        model.progress("searching for a better policy")
        rival = best_rival(model.simulator, optimum.outcome, optimum.limit_prices, settings.starts, settings.seed)
        if rival.promise <= _WORTH_A_RESTART or found > _MOST_RESTARTS:
            break
        try:
            other = _from_rival(model, rival.efforts)
        except SolverError:
            break
        money = float(turnover(fishery, optimum.outcome) @ fishery.fleet_weights)
        if _objective(model, other.outcome) - _objective(model, optimum.outcome) <= 0.01 * _WORTH_A_RESTART * money:
            break
        optimum, found = other, found + 1

    point = model.states(optimum.outcome.effort[fishery.period_starts])
    limit_prices = _with_least_prices_of_closures(model, point, optimum.limit_prices)
    payoffs = Payoffs.of_owner(fishery, limit_prices)
    slopes = model.equations.slopes(point, payoffs)
    prices = OwnersPrices(slopes.numbers[:, 0], slopes.fishing_mortality[:, 0], limit_prices)
    answer = Answer(point.outcome, {"optimum": "local", "distinct_optima": found}, prices=prices, rival=rival)
    result = optimum.result
    if result is None:
        result, answer.solver["name"] = model.equations.as_result(point, payoffs, model.steps), BY_STEPS
    answer.solver["iterations"] = result.iterations
    if not has_closures(fishery):  # or else the multipliers are those of bounds that the problem does not have
        answer.optimum = ModelOptimum(model.model, result)
    return answer


def _with_least_prices_of_closures(model: EffortModel, point: Linearised, prices: LimitPrices) -> LimitPrices:
    """Where max_catch is 0. Nothing is caught there, so its price moves only the slopes in that period's efforts."""
    fishery, yearly = model.fishery, model.fishery.yearly
    if not has_closures(fishery):
        return prices
    is_closed = yearly.max_catch == 0
    max_catch = np.where(is_closed, 0.0, prices.max_catch)
    slopes = model.equations.slopes(point, Payoffs.of_owner(fishery, prices._replace(max_catch=max_catch)))
    weight = point.outcome.mean_numbers * yearly.catch_weight
    catch_rates = (yearly.catchability * weight[:, None]) @ fishery.membership  # by year, fleet and stock
    least, most = fishery.effort_bounds
    for period in np.unique(fishery.period_of[is_closed.any(axis=1)]):
        in_period = fishery.period_of == period
        years, stocks = np.nonzero(is_closed & in_period[:, None])
        margins = np.where(most[period] > least[period], slopes.effort[in_period, 0].sum(axis=0), 0.0)
        max_catch[years, stocks] = least_closing_prices(margins, catch_rates[years, :, stocks].T)
    return prices._replace(max_catch=max_catch)


def optimum_of_users_model(model: EffortModel, settings: SolverSettings, is_changed: bool) -> Answer:
    """All of it is read from the solver's result, since the user may have changed any equation."""
    formulation, solver = model.model.formulation, model.model.solver
    guess = model.simulator.run(light_fishing(model.fishery)[model.fishery.period_of])
    result = solver.solve(None, hints(formulation, solver, guess))
    outcome, slopes = read_outcome(formulation, result), read_slopes(formulation, result)
    prices = OwnersPrices(slopes.numbers, slopes.fishing_mortality, read_limit_prices(formulation, result))
    answer = Answer(outcome, {"optimum": "local", "iterations": result.iterations}, prices=prices)
    answer.optimum = ModelOptimum(model.model, result)
    if not is_changed:
        answer.rival = best_rival(model.simulator, outcome, prices.limits, settings.starts, settings.seed)
    return answer


def _owner(model: EffortModel) -> Choosers:
    """Who knows of no limit."""
    fishery = model.fishery
    return Choosers(Payoffs.of_owner(fishery, LimitPrices.zero(fishery)), np.zeros(len(fishery.fleets), np.intp))


def _objective(model: EffortModel, outcome: Outcome) -> float:
    return float(_owner(model).payoffs.values(as_several(outcome))[0])


def _local_optimum(model: EffortModel, start: Floats, settings: SolverSettings) -> _Optimum:
    """Steps are far quicker than the solver, which is needed only where a limit binds or the steps do not settle."""
    if settings.name != "ipopt" or settings.options:
        return _by_solver(model, [start])
    efforts = None if model.fishery.has_linear_costs.any() else model.settle(start, _owner(model))
    if efforts is None:
        return _by_climbing(model, start)
    return _if_within_limits(model, efforts) or _by_solver(model, [efforts, start])


def _from_rival(model: EffortModel, rival: Floats) -> _Optimum:
    return _by_solver(model, [rival], is_close=True) if model.fishery.has_limits else _by_climbing(model, rival)


def _by_climbing(model: EffortModel, start: Floats) -> _Optimum:
    """Where there are many local optima, this stays near its start, as steps and a cold solver do not."""
    climbed = model.ascend(start, _owner(model))
    efforts = model.settle(climbed, _owner(model))
    if efforts is not None and (optimum := _if_within_limits(model, efforts)):
        reached = model.states(climbed).outcome
        rounding = 1e-9 * turnover(model.fishery, reached).sum()
        if _objective(model, optimum.outcome) >= _objective(model, reached) - rounding:
            return optimum
    return _by_solver(model, [climbed, start], is_close=not model.fishery.has_limits)


def _if_within_limits(model: EffortModel, efforts: Floats) -> _Optimum | None:
    fishery, outcome = model.fishery, model.states(efforts).outcome
    slacks = limit_slacks(fishery, as_several(outcome), turnover(fishery, outcome))
    is_broken = any((slack.amount < -1e-10 * slack.size).any() for slack in slacks)
    return None if is_broken else _Optimum(outcome, LimitPrices.zero(fishery), None)


def _by_solver(model: EffortModel, starts: Sequence[Floats], is_close: bool = False) -> _Optimum:
    """From the first start that leads to an optimum."""
    for start in starts[:-1]:
        with suppress(SolverError):
            return _solved(model, start, is_close)
    return _solved(model, starts[-1], is_close and len(starts) == 1)


def _solved(model: EffortModel, start: Floats, is_close: bool) -> _Optimum:
    formulation, solver, fishery = model.model.formulation, model.model.solver, model.fishery
    guess = model.simulator.run(start[fishery.period_of])
    model.progress(f"solving for {len(solver.compiled.variables):,} variables")
    hint = hints(formulation, solver, guess)._replace(close=is_close)
    with _closed_by_bounds(formulation) if has_closures(fishery) else nullcontext():
        result = solver.solve(solver.vector(by_variable(formulation, guess)), hint)
    efforts = read_outcome(formulation, result).effort[fishery.period_starts]
    return _Optimum(model.states(efforts).outcome, read_limit_prices(formulation, result), result)


@contextmanager
def _closed_by_bounds(formulation: PathFormulation) -> Iterator[None]:
    declared = formulation.parameters
    try:
        formulation.update(closed_by_bounds(declared))
        yield
    finally:
        formulation.update(declared)
