"""What the checks of a biomass share: the replay of a solution's tables, and the limits in that replay."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.biomass.declaration import Biomass
from optfish.results.checks import Check, difference, measured, worst

from .simulator import Course, LongRun, Schedule, Simulator

EXACT, STEADY = 1e-6, 1e-4  # tolerances
GRID = {"collocation": 1e-3, "finite_difference": 3e-2}  # the discretisation error allowed; ten times that for slopes
VISIBLE = 1e-4  # a stock under this share of capacity is too small for its price to be found

Summary = Mapping[str, Any]
Table = Mapping[str, Any]  # columns by name
Tables = Mapping[str, Table]


class Replay(NamedTuple):
    """A solution's policy in the simulator: the horizon, any tail, and then its last effort for ever."""

    schedule: Schedule
    course: Course
    long_run: LongRun | None
    objective: float
    terminal_value: float


def limits_of(problem: Biomass) -> dict[str, float]:
    """The limits that have a shadow price."""
    return {name: limit for name, limit in [*problem.limits, ("max_effort", problem._max_effort)] if limit}


def by_interval(tables: Tables, column: str) -> Floats:
    """A column at the start of each interval, through the horizon and then the tail."""
    return np.concatenate([np.asarray(tables[name][column], float)[:-1] for name in ("path", "tail") if name in tables])


def by_time(tables: Tables, column: str) -> Floats:
    """As `by_interval`, and then at the very end."""
    return np.append(by_interval(tables, column), tables["tail" if "tail" in tables else "path"][column][-1])


def schedule_of(simulator: Simulator, tables: Tables) -> Schedule:
    efforts, catch_is_level = by_interval(tables, "effort"), by_interval(tables, "catch_is_level")
    planned = simulator.depletion_of(by_interval(tables, "biomass"))
    return Schedule(by_time(tables, "time"), efforts, catch_is_level, planned)


def replay(simulator: Simulator, summary: Summary, tables: Tables) -> Replay:
    schedule, count = schedule_of(simulator, tables), len(tables["path"]["time"]) - 1
    course, discount = simulator.run(schedule), np.exp(-simulator.rate * schedule.times)
    values = discount[:-1] * course.gains
    long_run, terminal_value = None, 0.0
    if "tail" in tables:
        long_run = simulator.run_on(float(course.depletion[-1]), summary["tail_effort"], simulator.max_catch)
        terminal_value = float(values[count:].sum() + discount[-1] * long_run.value)
        if not simulator.rate:
            terminal_value -= long_run.yearly_gain * (schedule.times[-1] - schedule.times[count])
    return Replay(schedule, course, long_run, float(values[:count].sum()) + terminal_value, terminal_value)


def limit_checks(
    simulator: Simulator, schedule: Schedule, course: Course, long_run: LongRun | None, tolerance: float
) -> list[Check]:
    """At both ends of each interval, and of the long run. In between, the stock and the catch move one way."""
    times = np.concatenate([schedule.times[:-1], schedule.times[1:]])
    depletion = np.concatenate([course.depletion[:-1], course.depletion[1:]])
    effort = np.concatenate([schedule.efforts, course.last_efforts])
    if long_run is not None:
        times = np.append(times, [schedule.times[-1], np.inf])
        depletion = np.append(depletion, [course.depletion[-1], long_run.depletion])
        effort = np.append(effort, long_run.efforts)
    biomass = simulator.biomass_at(depletion)
    excesses = {"effort_bounds": np.maximum(-effort, effort - simulator.max_effort) / simulator.max_effort}
    if simulator.problem.limits.max_catch is not None:
        excesses["max_catch"] = simulator.catch(biomass, effort) / simulator.max_catch - 1
    if simulator.problem.limits.min_biomass is not None:
        excesses["min_biomass"] = 1 - biomass / simulator.floor
    checks = []
    for name, excess in excesses.items():
        error, (at,) = worst(excess)
        when = f"at time {times[at]:.4g}" if np.isfinite(times[at]) else "in the long run"
        checks.append(measured(name, error, tolerance, f"closest, or worst, {when}"))
    return checks


def mismatch(claimed: Any, found: Any, floor: Any) -> float:
    """The largest relative difference between numbers or columns. A blank agrees with a blank only."""
    claimed, found = np.atleast_1d(np.array(claimed, float), np.array(found, float))
    errors = np.where(np.isnan(claimed) & np.isnan(found), 0.0, difference(claimed, found, floor))
    return float(errors.max())


def least_exact(name: str, errors: Mapping[str, float], tolerance: float) -> Check:
    """One check of many named figures."""
    error, (at,) = worst(np.array(list(errors.values())))
    return measured(name, error, tolerance, f"the least exact is {list(errors)[at]}")


def flow_errors(simulator: Simulator, label: str, table: Table) -> dict[str, float]:
    """Whether each row's catch and profit follow from its biomass and effort."""
    biomass, effort = np.asarray(table["biomass"]), np.asarray(table["effort"])
    catch, profit = simulator.catch(biomass, effort), simulator.profit(biomass, effort)
    usual_catch = simulator.catch(simulator.capacity / 2, simulator.usual_effort)
    usual_profit = np.fmax(np.abs(profit).max(), simulator.gain_size)
    return {
        f"{label}catch": mismatch(table["catch"], catch, 1e-3 * usual_catch),
        f"{label}profit": mismatch(table["profit"], profit, 1e-2 * usual_profit),
    }
