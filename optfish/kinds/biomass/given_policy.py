"""Runs efforts that the user gives on a biomass."""

import math
from typing import Any

import numpy as np

from optfish.common.errors import InputError
from optfish.kinds.biomass.simulating.dynamic_programming import best_route
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.problems.biomass.declaration import Biomass
from optfish.results.checks import Check
from optfish.results.solution import Solution

from .checks import GRID, limit_checks, schedule_of
from .simulator import Course, Schedule, Simulator
from .tables import path_summary, rows_over_time, with_shadow_prices

_MAX_YEARS = 20_000  # beyond any horizon; the tail of a slow stock can be far longer
_UNDISCOUNTED = (
    "Without discounting, the stock left at the horizon is valued as in a solve: by the most that it can bring beyond "
    "the best steady state's yearly amount. tail_effort plays no part."
)


def simulate(problem: Biomass, effort: Any = None, tail_effort: Any = None) -> Findings:
    """`effort` is one number, or one for each year. After the horizon comes `tail_effort`, by default the last one."""
    if effort is None:
        raise InputError("simulate needs a policy. Give effort: one number, or one for each year.")
    simulator, years = Simulator(problem), problem.objective.years
    given = yearly("effort", effort, math.ceil(years))
    times = np.linspace(0, years, 101) if len(given) == 1 else np.append(np.arange(len(given)), years)
    schedule = Schedule.of_efforts(times, np.resize(given, len(times) - 1))
    after = float(given[-1] if tail_effort is None else yearly("tail_effort", tail_effort, 1)[0])

    course = _finite(simulator.run(schedule))
    last, step = float(course.depletion[-1]), 1e-4 if simulator.rate else 1e-2
    lower, left, higher = (_stock_value(simulator, last + change, after) for change in (-step, 0.0, step))
    prices = simulator.marginal_values(schedule, course, (higher - lower) / (2 * step), np.zeros(len(times)))[0]
    efforts, terminal_value = schedule.efforts, left * math.exp(-simulator.rate * years)
    rows = rows_over_time(simulator, times, course.depletion, np.append(efforts, efforts[-1]), efforts, 0 * efforts)
    path = with_shadow_prices(rows, simulator, prices)
    objective = float(np.exp(-simulator.rate * times[:-1]) @ course.gains) + terminal_value

    findings = Findings(path_summary(problem, path, objective, terminal_value), {"path": path}, [])
    if problem.objective.terminal != "none" and not simulator.rate:
        findings.notes.append(_UNDISCOUNTED)
    findings.checks = _limits(simulator, schedule, course, after, math.inf, GRID["collocation"])
    return findings


def effort_path(solution: Solution) -> EffortPath:
    columns = solution.columns
    if len(columns["path"]["time"]) == 1:  # a steady state
        return EffortPath(np.arange(2.0), np.asarray(columns["path"]["effort"]))
    stretches = [columns[name] for name in ("path", "tail") if name in columns]
    times = np.concatenate([[0.0], *(stretch["time"][1:] for stretch in stretches)])
    efforts = np.concatenate([stretch["mean_effort"][:-1] for stretch in stretches])
    count = np.count_nonzero(times[:-1] < _MAX_YEARS)
    return EffortPath(np.minimum(times[: count + 1], _MAX_YEARS), efforts[:count])


def policy_value(problem: Biomass, solution: Solution, path: EffortPath) -> PolicyValue:
    """What a solution's efforts bring from this problem's initial stock.

    After the solution's last row comes its `tail_effort`, or else its mean effort.
    """
    simulator, years, theirs = Simulator(problem), problem.objective.years, solution.problem
    planner, own_cap, tolerance = None, math.inf, GRID["collocation"]
    if isinstance(theirs, Biomass) and "catch_is_level" in solution.columns["path"]:
        planner = Simulator(theirs)
        schedule, own_cap, tolerance = (
            schedule_of(planner, solution.columns),
            planner.max_catch,
            GRID[theirs.grid.method],
        )
    else:
        schedule = Schedule.of_efforts(*path)
    times, efforts = path
    after = float(solution.summary.get("tail_effort", efforts @ np.diff(times) / times[-1]))
    own_cap = own_cap if "tail_effort" in solution.summary else math.inf

    if not _runs_on(simulator):
        schedule = Schedule(*map(np.append, schedule, (math.inf, after, 0.0, 0.0))).until(years)
    course = _finite(simulator.run(schedule, planner))
    values = np.append(course.gains, _stock_value(simulator, float(course.depletion[-1]), after, own_cap))
    checks = _limits(simulator, schedule, course, after, own_cap, tolerance)
    unit = problem.units.money if problem.objective.maximize == "profit" else problem.units.biomass
    value = float(np.exp(-simulator.rate * schedule.times) @ values)
    return PolicyValue(value, unit, [check.name for check in checks if not check.passed])


def _runs_on(simulator: Simulator) -> bool:
    """Whether a given policy is followed after the horizon."""
    return simulator.problem.objective.terminal != "none" and simulator.rate > 0


def _stock_value(simulator: Simulator, depletion: float, effort: float, max_catch: float = math.inf) -> float:
    """Of the stock at the end of a schedule, in money of that time."""
    if simulator.problem.objective.terminal == "none":
        return 0.0
    if not simulator.rate:  # any effort but the best would lose without end
        return best_route(simulator, float(simulator.biomass_at(max(depletion, -200.0)))).value
    value = simulator.run_on(depletion, effort, max_catch).value
    if not math.isfinite(value):
        raise InputError("the effort after the horizon is too large to integrate. Lower tail_effort.")
    return value


def _limits(
    simulator: Simulator, schedule: Schedule, course: Course, after: float, max_catch: float, tolerance: float
) -> list[Check]:
    long_run = simulator.run_on(float(course.depletion[-1]), after, max_catch) if _runs_on(simulator) else None
    return limit_checks(simulator, schedule, course, long_run, tolerance)


def _finite(course: Course) -> Course:
    if not np.isfinite(course.gains).all():
        raise InputError("this effort is too large to integrate. Lower it.")
    return course


def limit_range(problem: Biomass, key: str) -> tuple[float, float]:
    """From where a limit would begin to bind, to about as tight as it can be."""
    free = problem.replace({key: None}).solve()
    most = min(problem._initial if problem.policy.form == "path" else np.inf, problem.stock.capacity)
    lowest = min(table["biomass"].min() for name, table in free.columns.items() if name in ("path", "tail"))
    ends = {
        "limits.min_biomass": (min(max(lowest, 0.01 * most), 0.5 * most), 0.98 * most),
        "limits.max_catch": (2 * free.summary["msy"], 0.1 * free.summary["msy"]),
        "policy.max_effort": (4 * problem._usual_effort, 0.1 * problem._usual_effort),
    }
    return ends[key]
