"""What the checks of a biomass share: the replay of a solution's tables, and the limits in that replay."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Column, Numeric, Summary, Tables
from optfish.common.arrays import Floats
from optfish.results.checks import Check, difference, measured, worst

from .gains import discounted_years
from .simulating.dynamic_programming import best_sustainable
from .simulator import LongRun, Schedule, Simulator, Trajectory

EXACT = 1e-6  # the tolerance of a figure that involves no discretisation
STEADY = 1e-4  # the tolerance of a steady state's optimality, and the relative step of its differences
GRID = {"collocation": 1e-3, "finite_difference": 3e-2}  # the discretisation error allowed; ten times that for slopes
MIN_PRICED_STOCK = 1e-4  # a stock under this share of capacity is too small for its price to be found


class Replay(NamedTuple):
    """A solution's policy in the simulator: the horizon, any tail, and then its last effort for ever."""

    schedule: Schedule
    horizon_intervals: int  # the schedule's first so many; the rest are the tail's
    trajectory: Trajectory
    long_run: LongRun | None
    objective: float
    terminal_value: float


def by_interval(tables: Tables, column: str) -> Floats:
    """A column at the start of each interval, through the horizon and then the tail."""
    return np.concatenate([np.asarray(tables[name][column], float)[:-1] for name in ("path", "tail") if name in tables])


def by_time(tables: Tables, column: str) -> Floats:
    """As `by_interval`, and then at the very end."""
    last_table = tables.get("tail", tables["path"])
    return np.append(by_interval(tables, column), last_table[column][-1])


def schedule_of(simulator: Simulator, tables: Tables) -> Schedule:
    efforts, catch_is_level = by_interval(tables, "effort"), by_interval(tables, "catch_is_level")
    planned = simulator.depletion_of(by_interval(tables, "biomass"))
    return Schedule(by_time(tables, "time"), efforts, catch_is_level, planned)


def replay(simulator: Simulator, summary: Summary, tables: Tables) -> Replay:
    schedule = schedule_of(simulator, tables)
    trajectory = simulator.run(schedule)
    discount = np.exp(-simulator.discount_rate * schedule.times)
    values = discount[:-1] * trajectory.gains
    count = len(tables["path"]["time"]) - 1
    in_horizon = float(values[:count].sum())
    if "tail" not in tables:
        return Replay(schedule, count, trajectory, long_run=None, objective=in_horizon, terminal_value=0.0)
    long_run = simulator.run_for_ever(float(trajectory.depletion[-1]), summary["tail_effort"], simulator.max_catch)
    terminal_value = float(values[count:].sum() + discount[-1] * long_run.value)
    if not simulator.discount_rate:
        terminal_value -= long_run.yearly_gain * (schedule.times[-1] - schedule.times[count])
    return Replay(schedule, count, trajectory, long_run, in_horizon + terminal_value, terminal_value)


def limit_checks(
    simulator: Simulator, schedule: Schedule, trajectory: Trajectory, long_run: LongRun | None, tolerance: float
) -> list[Check]:
    """At both ends of each interval, and of the long run. In between, the stock and the catch move one way."""
    times = np.concatenate([schedule.times[:-1], schedule.times[1:]])
    depletion = np.concatenate([trajectory.depletion[:-1], trajectory.depletion[1:]])
    effort = np.concatenate([schedule.efforts, trajectory.last_efforts])
    if long_run is not None:
        times = np.append(times, [schedule.times[-1], np.inf])
        depletion = np.append(depletion, [trajectory.depletion[-1], long_run.depletion])
        effort = np.append(effort, long_run.efforts)
    biomass = simulator.biomass_at(depletion)
    excesses = {"effort_bounds": np.maximum(-effort, effort - simulator.max_effort) / simulator.max_effort}
    if simulator.parameters.limits.max_catch is not None:
        excesses["max_catch"] = simulator.catch(biomass, effort) / simulator.max_catch - 1
    if simulator.parameters.limits.min_biomass is not None:
        excesses["min_biomass"] = 1 - biomass / simulator.min_biomass
    checks = []
    for name, excess in excesses.items():
        error, (index,) = worst(excess)
        when = f"at time {times[index]:.4g}" if np.isfinite(times[index]) else "in the long run"
        checks.append(measured(name, error, tolerance, f"closest, or worst, {when}"))
    return checks


def mismatch(claimed: Numeric, found: Numeric, floor: float) -> float:
    """The largest relative difference between numbers or columns. A blank agrees with a blank only."""
    claimed, found = np.atleast_1d(np.array(claimed, float), np.array(found, float))
    errors = np.where(np.isnan(claimed) & np.isnan(found), 0.0, difference(claimed, found, floor))
    return float(errors.max())


def least_exact(name: str, errors: Mapping[str, float], tolerance: float) -> Check:
    """One check of many named figures."""
    error, (index,) = worst(np.array(list(errors.values())))
    return measured(name, error, tolerance, f"the least exact is {list(errors)[index]}")


def flow_errors(simulator: Simulator, label: str, table: Mapping[str, Column]) -> dict[str, float]:
    """Whether each row's catch and profit follow from its biomass and effort."""
    biomass, effort = np.asarray(table["biomass"]), np.asarray(table["effort"])
    catch, profit = simulator.catch(biomass, effort), simulator.profit(biomass, effort)
    usual_catch = simulator.catch(simulator.capacity / 2, simulator.usual_effort)
    usual_profit = np.fmax(np.abs(profit).max(), simulator.money(simulator.gain_size))
    of_accounts = {
        f"{label}{name}": mismatch(table[name], amounts, 1e-2 * np.fmax(usual_profit, np.abs(amounts).max()))
        for name, amounts in simulator.accounts(biomass, effort).items()
        if name in table
    }
    if "revenue" in table:
        of_accounts[f"{label}revenue less cost"] = mismatch(
            np.subtract(table["revenue"], table["cost"]), profit, usual_profit
        )
    return of_accounts | {
        f"{label}catch": mismatch(table["catch"], catch, 1e-3 * usual_catch),
        f"{label}profit": mismatch(table["profit"], profit, 1e-2 * usual_profit),
    }


def equivalent_gain_errors(simulator: Simulator, summary: Summary) -> dict[str, float]:
    """Whether a steady `equivalent_gain` has the utility that the objective says."""
    parameters = simulator.parameters
    if "equivalent_gain" not in summary:
        return {}
    gain = summary["equivalent_gain"]
    if parameters.has_tail and not simulator.discount_rate:
        level = best_sustainable(simulator).yearly_gain
    else:
        level = summary["objective"] / (discounted_years(simulator) if parameters.is_path else 1.0)
    return {"equivalent_gain": float(abs(parameters.utility(gain) - level) / (gain * parameters.utility.slope(gain)))}
