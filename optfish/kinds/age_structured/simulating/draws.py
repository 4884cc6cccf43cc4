"""A managed stock under many draws of recruitment at once."""

import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.limits import bounds_in_force
from optfish.kinds.age_structured.simulator import Accounts, Projection, Simulator, Year

from .after_horizon import Settling, lengthen_until_valued
from .harvest_rules import HarvestStrategy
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
    next_ssb: Floats  # by draw, in the year after the horizon


def simulate_years(
    strategy: HarvestStrategy, shocks: Floats, years: int | None = None, initial: Floats | None = None
) -> Iterator[Step]:
    """Year after year, with a stock for each column of `shocks`. Their last row goes on, if more `years` are asked.

    `initial` numbers, one row for each stock, replace the problem's. They do not change the spawning before year 0.
    """
    simulator, stock, noise = strategy.simulator, strategy.simulator.stock, strategy.simulator.parameters.noise
    numbers = np.tile(stock.initial, (shocks.shape[1], 1))
    ssb_yet_to_recruit = deque(simulator.earlier_ssb(numbers))
    catch = _catch_before(strategy, len(numbers))
    if initial is not None:
        numbers = initial
    for year in range(years or simulator.years):
        if year:
            shock = shocks[min(year, len(shocks) - 1)]
            curve = simulator.parameters.recruitment_for(year)
            numbers[:, 0] += noise.shocks.apply(curve(ssb_yet_to_recruit.popleft()), shock)
        step = _step(strategy, year, numbers, catch)
        yield step
        numbers = step.outcome.next_numbers
        catch = step.outcome.catch
        ssb_yet_to_recruit.append(step.outcome.ssb)


def _catch_before(strategy: HarvestStrategy, count: int) -> Floats:
    return np.full(count, strategy.simulator.parameters.limits.previous_catch or np.nan)


def _step(strategy: HarvestStrategy, year: int, numbers: Floats, last_catch: Floats) -> Step:
    strategy.enter(year)
    selectivity = strategy.selectivity(numbers)
    effort = strategy.effort(year, numbers, selectivity, last_catch)
    return Step(numbers, selectivity, effort, strategy.now.year(numbers, effort, selectivity))


class LongRunOfDraws(NamedTuple):
    """A managed stock, followed past the horizon until nothing that counts changes. By year and draw."""

    simulator: Simulator  # of that many years
    run: Projection  # without the detail by age
    settling: Settling | None  # None without a tail

    @property
    def objectives(self) -> Floats:
        return self.simulator.weights() @ self.run.gain


def follow_draws(strategy: HarvestStrategy, shocks: Floats, tolerance: float) -> LongRunOfDraws:
    """The strategy goes on as before, with recruits on their curve. Under a floor or a cap the stock must settle."""
    parameters = strategy.simulator.parameters
    years = simulate_years(strategy, shocks, sys.maxsize)
    rows: list[Floats] = []

    def run_for(tail_years: int) -> Projection:
        for step in islice(years, parameters.objective.years + tail_years - len(rows)):
            rows.append(np.array([step.effort, *step.outcome[2:]]))
        effort, *totals = np.array(rows).transpose(1, 0, 2)
        return Projection(effort, np.zeros((len(rows), 0)), np.zeros((len(rows), 0)), *totals)

    def series_for(tail_years: int) -> Floats:
        run = run_for(tail_years)
        return np.column_stack([run.ssb, run.catch])

    limited = bool(bounds_in_force(parameters.limits))
    settling = (
        lengthen_until_valued(parameters, series_for, tolerance, limited, _LONGEST_WAIT)
        if parameters.tail_years
        else None
    )
    tail_years = settling.years if settling else 0
    return LongRunOfDraws(strategy.simulator.with_tail(tail_years), run_for(tail_years), settling)


def record_history(strategy: HarvestStrategy, shocks: Floats) -> History:
    simulator, ages = strategy.simulator, strategy.simulator.stock.ages
    draws = shocks.shape[1]
    yearly: dict[str, Floats] = defaultdict(lambda: np.empty((simulator.years, draws)))
    by_age = {name: np.empty((simulator.years, len(ages))) for name in ("numbers", "fishing", "caught")}
    detailed_numbers, detailed_selectivity = np.empty((2, simulator.years, min(draws, _DETAILED), len(ages)))
    horizon = simulator.parameters.objective.years
    equal_weights = np.full(draws, 1 / draws)
    for year, (numbers, selectivity, effort, outcome) in enumerate(
        simulate_years(strategy, shocks, max(simulator.years, horizon + 1))
    ):
        if year == horizon:
            next_ssb = outcome.ssb
        if year == simulator.years:
            break
        now = simulator.at(year)
        for name, amounts in zip(
            Accounts._fields, now.accounts(numbers, outcome.caught, effort, outcome.ssb), strict=True
        ):
            yearly[name][year] = amounts
        pressure = now.pressure(numbers, effort, selectivity)
        yearly["effort"][year] = effort
        yearly["biomass"][year] = now.biomass(numbers)
        yearly["recruits"][year] = numbers[:, 0]
        yearly["mean_f"][year] = simulator.mean_f(numbers, pressure)
        yearly["first_age"][year] = ages[(selectivity > 0).argmax(1)]
        for name in "ssb", "catch", "landings", "profit", "gain":
            yearly[name][year] = getattr(outcome, name)
        by_age["numbers"][year] = equal_weights @ numbers
        by_age["fishing"][year] = equal_weights @ simulator.fishing_mortality(pressure)
        by_age["caught"][year] = equal_weights @ outcome.caught
        detailed_numbers[year] = numbers[:_DETAILED]
        detailed_selectivity[year] = selectivity[:_DETAILED]
    objectives = simulator.weights() @ yearly["gain"]
    return History(
        simulator.extended(shocks), dict(yearly), by_age, detailed_numbers, detailed_selectivity, objectives, next_ssb
    )


def managed_shadow_prices(strategy: HarvestStrategy, history: History) -> Floats:
    """What one more fish adds to the objective once the strategy has responded to it, by year and age.

    It is the mean over the draws kept in detail. Each year is differenced alone, and chained backwards. The state is
    the numbers at each age, and then last year's catch.
    """
    simulator, stock = strategy.simulator, strategy.simulator.stock
    years, draws, ages = history.numbers.shape
    last_catches = np.vstack([_catch_before(strategy, draws), history.yearly["catch"][:, :draws]])
    payments = simulator.payments()
    prices = np.zeros((years + stock.lag, draws, ages + 1))
    directions = np.vstack([np.zeros(ages + 1), np.eye(ages + 1), -np.eye(ages + 1)])[:, None]  # none, up and down
    catch_steps = np.full(draws, 1e-7 * stock.unfished_biomass)
    for year in reversed(range(years)):
        state = np.column_stack([history.numbers[year], last_catches[year]])
        steps = 0.1 * np.column_stack([fish_steps(simulator, state[:, :-1]), catch_steps])
        moved = np.maximum(state + steps * directions, 0.0).reshape(-1, ages + 1)
        outcome = _step(strategy, year, moved[:, :-1], moved[:, -1]).outcome

        arrival = year + stock.lag
        shock = history.shocks[min(arrival, years - 1), :draws]
        curve = simulator.parameters.recruitment_for(arrival)
        recruits = simulator.parameters.noise.shocks.apply(curve(outcome.ssb.reshape(-1, draws)), shock)
        next_state = np.column_stack([outcome.next_numbers, outcome.catch]).reshape(-1, draws, ages + 1)
        later_value = (next_state * prices[year + 1]).sum(2)
        value = payments[year] * outcome.gain.reshape(-1, draws) + simulator.discount * later_value
        value += simulator.discount**stock.lag * recruits * prices[arrival, :, 0]

        up, down = (value[1:] - value[0]).reshape(2, ages + 1, draws).transpose(0, 2, 1) / steps
        prices[year] = _slope_without_jumps(up, np.where(state >= steps, -down, up))
    return np.asarray(prices[:years, :, :-1].mean(axis=1))


def _slope_without_jumps(up: Floats, down: Floats) -> Floats:
    """Where the slopes up and down disagree the smaller counts, so that a jump in a rule is not taken for a slope."""
    agree = np.abs(up - down) <= 0.1 * np.abs(up)
    smaller = np.where(np.abs(up) < np.abs(down), up, down)
    return np.where(agree, (up + down) / 2, smaller)
