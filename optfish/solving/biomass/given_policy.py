"""Runs efforts that the user gives on a biomass."""

import math
from typing import Any

import numpy as np

from ...errors import InputError
from ...problems.biomass import Biomass
from ...simulation.biomass import Salvage, Schedule, Simulator
from ...solution import Solution
from ...verification.biomass import limit_checks
from ..findings import Findings, Worth
from ..policies import efforts_of, yearly
from .tables import path_findings

TAKES_POLICIES_OF = ("age_structured", "biomass")
_SETTLING = 50.0  # the length of a tail, in units of 1 / growth_rate


def simulate(problem: Biomass, effort: Any = None, tail_effort: Any = None) -> Findings:
    """`effort` is one number, or one for each year. After the horizon comes `tail_effort`, by default the last one."""
    if effort is None:
        raise InputError("simulate needs a policy. Give effort: one number, or one for each year.")
    years = problem.objective.years
    given = yearly("effort", effort, math.ceil(years))
    times = np.linspace(0, years, 101) if len(given) == 1 else np.append(np.arange(len(given)), years)
    schedule = Schedule(times, np.resize(given, len(times) - 1), np.zeros(len(times) - 1))
    return _run(problem, schedule, given[-1] if tail_effort is None else yearly("tail_effort", tail_effort, 1)[0])


def _run(problem: Biomass, schedule: Schedule, tail_effort: float) -> Findings:
    simulator = Simulator(problem)
    course, salvage = simulator.run(schedule), Salvage()
    if not np.isfinite(course.gains).all():
        raise InputError("this effort is too large to integrate. Lower it.")
    if problem.objective.terminal != "none" and problem.objective.discount_rate:
        left = problem.stock.capacity * np.exp(course.depletion[-1])
        worths = [
            simulator.worth_for_ever(left * share, tail_effort, _SETTLING / problem.stock.growth_rate)
            for share in (1, 1.0001)
        ]
        price = (worths[1] - worths[0]) / max(1e-4 * left, 1e-300)
        salvage = Salvage(worths[0] - price * left, price)
    prices = simulator.marginal_values(schedule, course, salvage, np.zeros(len(schedule.times)))[0]
    objective, checks = simulator.value(schedule, course, salvage)[0], limit_checks(simulator, schedule, course, 1e-3)
    return path_findings(simulator, schedule, course.depletion, schedule.levels, prices, objective, salvage, checks)


def worth(problem: Biomass, solution: Solution) -> Worth:
    """What a solution's efforts bring from this problem's initial stock. After a path comes its tail, or its mean."""
    (times, efforts), years = efforts_of(solution), problem.objective.years
    after = solution.summary.get("tail_effort", efforts @ np.diff(times) / times[-1])
    times = np.append(times[times < years], years)
    findings = _run(
        problem, Schedule(times, np.append(efforts, after)[: len(times) - 1], np.zeros(len(times) - 1)), after
    )
    # Level efforts only approach a level catch, so a cap on it gets the room of one element's change in the stock.
    broken = [
        check.name
        for check in findings.checks
        if not check.passed and (check.name != "max_catch" or (check.error or 1) > 0.05)
    ]
    unit = problem.units.money if problem.objective.maximize == "profit" else problem.units.biomass
    return Worth(findings.summary["objective"], unit, broken)


def limit_range(problem: Biomass, key: str) -> tuple[float, float]:
    free = problem.replace({key: None}).solve()
    path, most = (
        free._columns["path"],
        min(problem._initial if problem.policy.form == "path" else np.inf, problem.stock.capacity),
    )
    ends = {
        "limits.min_biomass": (min(max(path["biomass"].min(), 0.01 * most), 0.5 * most), 0.98 * most),
        "limits.max_catch": (2 * free.summary["msy"], 0.1 * free.summary["msy"]),
        "policy.max_effort": (4 * problem._usual_effort, 0.1 * problem._usual_effort),
    }
    return ends[key]
