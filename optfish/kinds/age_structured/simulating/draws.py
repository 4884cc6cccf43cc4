"""A managed stock under many draws of recruitment at once."""

import sys
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulator import Projection, Simulator, Year

from .after_horizon import Settling, run_on
from .harvest_rules import Manager
from .marginal_values import fish_steps

_DETAILED = 64  # draws whose numbers at age are kept
_LONGEST_WAIT = 3000  # years, for the stock to settle


class Step(NamedTuple):
    numbers: Floats
    selectivity: Floats
    effort: Floats
    outcome: Year


class History(NamedTuple):
    shocks: Floats  # by year and draw
    yearly: dict[str, Floats]  # by year and draw
    by_age: dict[str, Floats]  # means over the draws, by year and age
    numbers: Floats  # by year, draw and age, for the first few draws
    selectivity: Floats  # the same
    objectives: Floats  # by draw


def steps(manager: Manager, shocks: Floats, years: int | None = None, initial: Floats | None = None) -> Iterator[Step]:
    """Year after year, with a stock for each column of `shocks`. Their last row goes on, if more `years` are asked.

    `initial` numbers, one row for each stock, replace the problem's. They do not change the spawning before year 0.
    """
    simulator, problem = manager.simulator, manager.simulator.problem
    numbers = np.tile(simulator.life.initial, (shocks.shape[1], 1))
    spawning, catch = deque(simulator.earlier_ssb(numbers)), _catch_before(manager, len(numbers))
    numbers = numbers if initial is None else initial
    for year in range(years or simulator.years):
        if year:
            shock = shocks[min(year, len(shocks) - 1)]
            numbers[:, 0] += problem._shocks.apply(problem._recruitment(spawning.popleft()), shock)
        step = _step(manager, year, numbers, catch)
        yield step
        numbers, catch = step.outcome.aged, step.outcome.catch
        spawning.append(step.outcome.ssb)


def _catch_before(manager: Manager, count: int) -> Floats:
    return np.full(count, manager.simulator.problem.limits.previous_catch or np.nan)


def _step(manager: Manager, year: int, numbers: Floats, last_catch: Floats) -> Step:
    selectivity = manager.selectivity(numbers)
    effort = manager.effort(year, numbers, selectivity, last_catch)
    return Step(numbers, selectivity, effort, manager.simulator.year(numbers, effort, selectivity))


class Continued(NamedTuple):
    """A managed stock, followed past the horizon until nothing that counts changes. By year and draw."""

    simulator: Simulator  # of that many years
    run: Projection  # without the detail by age
    settling: Settling | None  # None without a tail

    @property
    def objectives(self) -> Floats:
        return self.simulator.weights() @ self.run.gain


def continued(manager: Manager, shocks: Floats, tolerance: float) -> Continued:
    """The manager goes on as before, with recruits on their curve. Under a floor or a cap the stock must settle."""
    problem, years, rows = manager.simulator.problem, steps(manager, shocks, sys.maxsize), list[Floats]()

    def run_for(tail_years: int) -> Projection:
        for step in islice(years, problem.objective.years + tail_years - len(rows)):
            rows.append(np.array([step.effort, *step.outcome[2:]]))
        effort, *totals = np.array(rows).transpose(1, 0, 2)
        return Projection(effort, np.zeros((len(rows), 0)), np.zeros((len(rows), 0)), *totals)

    def series_for(tail_years: int) -> Floats:
        run = run_for(tail_years)
        return np.column_stack([run.ssb, run.catch])

    limited = (problem.limits.min_ssb, problem.limits.max_catch) != (None, None)
    settling = run_on(problem, series_for, tolerance, limited, _LONGEST_WAIT) if problem._tail_years else None
    tail_years = settling.years if settling else 0
    return Continued(manager.simulator.with_tail(tail_years), run_for(tail_years), settling)


def record(manager: Manager, shocks: Floats) -> History:
    simulator, count, life = manager.simulator, shocks.shape[1], manager.simulator.life
    names = ("effort", "biomass", "recruits", "mean_f", "first_age", *Year._fields[2:])
    yearly = {name: np.empty((simulator.years, count)) for name in names}
    by_age = {name: np.empty((simulator.years, len(life.ages))) for name in ("numbers", "fishing", "caught")}
    kept, gears = np.empty((2, simulator.years, min(count, _DETAILED), len(life.ages)))
    each = np.full(count, 1 / count)
    for year, (numbers, selectivity, effort, outcome) in enumerate(steps(manager, shocks)):
        pressure, first_age = simulator.pressure(numbers, effort, selectivity), life.ages[(selectivity > 0).argmax(1)]
        totals = effort, simulator.biomass(numbers), numbers[:, 0], simulator.mean_f(numbers, pressure), first_age
        for array, values in zip(yearly.values(), (*totals, *outcome[2:]), strict=True):
            array[year] = values
        aged = numbers, simulator.fishing_mortality(pressure), outcome.caught
        for array, values in zip(by_age.values(), aged, strict=True):
            array[year] = each @ values
        kept[year], gears[year] = numbers[:_DETAILED], selectivity[:_DETAILED]
    return History(simulator.extended(shocks), yearly, by_age, kept, gears, simulator.weights() @ yearly["gain"])


def fish_values(manager: Manager, history: History) -> Floats:
    """What one more fish adds to the objective once the manager has answered to it, by year and age.

    It is the mean over the draws kept in detail. Each year is differenced alone, and chained backwards. Of the slopes
    up and down the smaller counts where they disagree, so that a jump in the rule is not taken for a slope.
    """
    simulator, problem = manager.simulator, manager.simulator.problem
    years, count, ages = history.numbers.shape
    catches = np.vstack([_catch_before(manager, count), history.yearly["catch"][:, :count]])
    values, payments = np.zeros((years + problem._lag, count, ages + 1)), simulator.payments()  # the last is of catch
    moves = np.vstack([np.zeros(ages + 1), np.eye(ages + 1), -np.eye(ages + 1)])[:, None]
    for year in reversed(range(years)):
        state = np.column_stack([history.numbers[year], catches[year]])
        sizes = np.column_stack(
            [fish_steps(simulator, state[:, :-1]), np.full(count, 1e-7 * simulator.life.unfished_biomass)]
        )
        moved = np.maximum(state + 0.1 * sizes * moves, 0.0).reshape(-1, ages + 1)
        outcome = _step(manager, year, moved[:, :-1], moved[:, -1]).outcome
        arrival = year + problem._lag
        shock = history.shocks[min(arrival, years - 1), :count]
        recruits = problem._shocks.apply(problem._recruitment(outcome.ssb.reshape(-1, count)), shock)
        later = (np.column_stack([outcome.aged, outcome.catch]).reshape(-1, count, ages + 1) * values[year + 1]).sum(2)
        worth = payments[year] * outcome.gain.reshape(-1, count) + simulator.discount * later
        worth += simulator.discount**problem._lag * recruits * values[arrival, :, 0]
        up, down = (worth[1:] - worth[0]).reshape(2, ages + 1, count).transpose(0, 2, 1) / (0.1 * sizes)
        down = np.where(state >= 0.1 * sizes, -down, up)
        agree = np.abs(up - down) <= 0.1 * np.abs(up)
        values[year] = np.where(agree, (up + down) / 2, np.where(np.abs(up) < np.abs(down), up, down))
    return np.asarray(values[:years, :, :-1].mean(axis=1))
