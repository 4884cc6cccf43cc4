"""Runs efforts that the user gives on a biomass."""

import math
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Data
from optfish.common.errors import InputError
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import parameters_of
from optfish.results.checks import Check
from optfish.results.solution import Solution

from .checks import GRID, limit_checks, schedule_of
from .gains import equivalent_gain, refuse_gains_without_utility
from .simulating.dynamic_programming import best_grid_path
from .simulating.marginal_values import marginal_values
from .simulator import MIN_DEPLETION, Schedule, Simulator, Trajectory
from .tables import path_summary, rows_over_time, with_shadow_prices
from .view import BiomassPresenter

_MAX_YEARS = 20_000  # beyond any horizon; the tail of a slow stock can be far longer
_UNDISCOUNTED = (
    "Without discounting, the stock left at the horizon is valued as in a solve: by the most that it can bring beyond "
    "the best steady state's yearly amount. tail_effort plays no part."
)


class _Continuation(NamedTuple):
    """The policy after the end of a schedule: one effort, lowered whenever it would take more than `max_catch`."""

    effort: float
    max_catch: float = math.inf


def simulate(problem: Biomass, effort: Data = None, tail_effort: Data = None) -> Findings:
    """`effort` is one number, or one for each year. After the horizon comes `tail_effort`, by default the last one."""
    if effort is None:
        raise InputError("simulate needs a policy. Give effort: one number, or one for each year.")
    parameters = parameters_of(problem)
    simulator, years, rate = Simulator(parameters), parameters.years, parameters.discount_rate
    given = yearly("effort", effort, math.ceil(years))
    times = np.linspace(0, years, 101) if len(given) == 1 else np.append(np.arange(len(given)), years)
    schedule = Schedule.of_efforts(times, np.resize(given, len(times) - 1))
    last_effort = given[-1] if tail_effort is None else yearly("tail_effort", tail_effort, 1)[0]
    continuation = _Continuation(float(last_effort))

    trajectory = _run(simulator, schedule)
    last_depletion = float(trajectory.depletion[-1])
    terminal_value = _stock_value(simulator, last_depletion, continuation) * math.exp(-rate * years)
    objective = float(np.exp(-rate * times[:-1]) @ trajectory.gains) + terminal_value
    last_price = _depletion_price(simulator, last_depletion, continuation)
    prices = marginal_values(simulator, schedule, trajectory, last_price, np.zeros(len(times))).depletion

    efforts = np.append(schedule.efforts, schedule.efforts[-1])
    rows = rows_over_time(simulator, times, trajectory.depletion, efforts, schedule.efforts, schedule.catch_is_level)
    path = with_shadow_prices(rows, simulator, prices)
    return Findings(
        summary=path_summary(parameters, path, objective, terminal_value)
        | (equivalent_gain(simulator, objective) if rate or not parameters.runs_for_ever else {}),
        tables={"path": path},
        checks=_limit_checks(simulator, schedule, trajectory, continuation, GRID["collocation"]),
        notes=[_UNDISCOUNTED] if parameters.runs_for_ever and not rate else [],
    )


def effort_path(solution: Solution) -> EffortPath:
    columns = solution.columns
    if len(columns["path"]["time"]) == 1:  # a steady state
        return EffortPath(np.arange(2.0), np.asarray(columns["path"]["effort"]))
    periods = [columns[name] for name in ("path", "tail") if name in columns]
    times = np.concatenate([[0.0], *(period["time"][1:] for period in periods)])
    efforts = np.concatenate([period["mean_effort"][:-1] for period in periods])
    count = np.count_nonzero(times[:-1] < _MAX_YEARS)
    return EffortPath(np.minimum(times[: count + 1], _MAX_YEARS), efforts[:count])


def policy_value(problem: Biomass, solution: Solution, path: EffortPath) -> PolicyValue:
    """What a solution's efforts bring from this problem's initial stock.

    After the solution's last row comes its `tail_effort`, or else its mean effort.
    """
    simulator = Simulator(parameters_of(problem))
    mean_effort = path.efforts @ np.diff(path.times) / path.times[-1]
    continuation = _Continuation(float(solution.summary.get("tail_effort", mean_effort)))
    if isinstance(solution.problem, Biomass) and "catch_is_level" in solution.columns["path"]:
        planner = Simulator(parameters_of(solution.problem))
        schedule = schedule_of(planner, solution.columns)
        tolerance = GRID[planner.parameters.discretisation]
        if "tail_effort" in solution.summary:
            continuation = continuation._replace(max_catch=planner.max_catch)
    else:
        planner = None
        schedule = Schedule.of_efforts(path.times, path.efforts)
        tolerance = GRID["collocation"]
    if not _continues_after_horizon(simulator):
        schedule = schedule.followed_by(continuation.effort).until(problem.objective.years)

    trajectory = _run(simulator, schedule, planner)
    values = np.append(trajectory.gains, _stock_value(simulator, float(trajectory.depletion[-1]), continuation))
    checks = _limit_checks(simulator, schedule, trajectory, continuation, tolerance)
    return PolicyValue(
        value=float(np.exp(-simulator.discount_rate * schedule.times) @ values),
        unit=BiomassPresenter(problem).objective_unit(),
        broken=[check.name for check in checks if not check.passed],
    )


def _run(simulator: Simulator, schedule: Schedule, planner: Simulator | None = None) -> Trajectory:
    trajectory = simulator.run(schedule, planner)
    if not np.isfinite(trajectory.gains).all():
        raise InputError("this effort is too large to integrate. Lower it.")
    biomass = simulator.biomass_at(trajectory.depletion)
    refuse_gains_without_utility(simulator, schedule.times[:-1], biomass[:-1], schedule.efforts)
    refuse_gains_without_utility(simulator, schedule.times[1:], biomass[1:], trajectory.last_efforts)
    return trajectory


def _continues_after_horizon(simulator: Simulator) -> bool:
    """Whether a given policy is followed after the horizon."""
    return simulator.parameters.runs_for_ever and simulator.discount_rate > 0


def _stock_value(simulator: Simulator, depletion: float, continuation: _Continuation) -> float:
    """Of the stock at the end of a schedule, in money of that time."""
    if not simulator.parameters.runs_for_ever:
        return 0.0
    if not simulator.discount_rate:  # any effort but the best would lose without end
        return best_grid_path(simulator, float(simulator.biomass_at(max(depletion, MIN_DEPLETION)))).value
    long_run = simulator.run_for_ever(depletion, continuation.effort, continuation.max_catch)
    value = long_run.value
    if not math.isfinite(value):
        raise InputError("the effort after the horizon is too large to integrate. Lower tail_effort.")
    stocks = simulator.biomass_at(np.array([depletion, long_run.depletion]))
    refuse_gains_without_utility(simulator, np.full(2, np.inf), stocks, np.array(long_run.efforts))
    return value


def _depletion_price(simulator: Simulator, depletion: float, continuation: _Continuation) -> float:
    """The slope of `_stock_value`. Without discounting that comes from a grid, and so takes a longer step."""
    step = 1e-4 if simulator.discount_rate else 1e-2
    lower = _stock_value(simulator, depletion - step, continuation)
    higher = _stock_value(simulator, depletion + step, continuation)
    return (higher - lower) / (2 * step)


def _limit_checks(
    simulator: Simulator, schedule: Schedule, trajectory: Trajectory, continuation: _Continuation, tolerance: float
) -> list[Check]:
    long_run = None
    if _continues_after_horizon(simulator):
        long_run = simulator.run_for_ever(float(trajectory.depletion[-1]), continuation.effort, continuation.max_catch)
    return limit_checks(simulator, schedule, trajectory, long_run, tolerance)
