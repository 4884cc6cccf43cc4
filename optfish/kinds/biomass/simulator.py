"""A biomass in continuous time under a given policy, by an adaptive integrator.

The state is depletion, the log of biomass / capacity. "Gain" is what the problem maximises: profit, or catch.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint

from optfish.common.arrays import Floats
from optfish.problems.biomass.declaration import Biomass

_GONE = -200.0  # a depletion below which nothing is left to catch or to grow
_STEP = 1e-5  # of finite differences, relative


class Schedule(NamedTuple):
    """Effort over time. It starts each interval at `efforts`, and stays there unless `catch_is_level`.

    Where the catch is level, effort moves so as to keep it level on the planned stock, which starts the interval at the
    depletion `planned`. So the policy is always a course of effort, and an error in the stock dies away. Under a fixed
    catch from a stock below that of MSY, it would grow.
    """

    times: Floats
    efforts: Floats
    catch_is_level: Floats  # 0 or 1
    planned: Floats

    @classmethod
    def of_efforts(cls, times: Floats, efforts: Floats) -> "Schedule":
        return cls(times, efforts, np.zeros(len(efforts)), np.zeros(len(efforts)))

    @property
    def levels(self) -> Floats:
        """What is level in each interval: effort, or the effort that takes the same catch from a stock at capacity."""
        return np.asarray(self.efforts * np.exp(self.catch_is_level * self.planned))

    def until(self, end: float) -> "Schedule":
        count = int(np.count_nonzero(self.times[:-1] < end))
        times = np.append(self.times[:count], end)
        return Schedule(times, self.efforts[:count], self.catch_is_level[:count], self.planned[:count])


class Course(NamedTuple):
    """What follows from a schedule."""

    depletion: Floats  # at each time
    gains: Floats  # of each interval, in money of its start
    mean_efforts: Floats
    last_efforts: Floats  # at the end of each interval


class LongRun(NamedTuple):
    """What follows from one effort for ever."""

    value: float  # in money of its start. Without discounting: what it brings beyond `yearly_gain` a year
    depletion: float  # where the stock ends
    yearly_gain: float  # there
    efforts: tuple[float, float]  # at the start, and there


class Simulator:
    def __init__(self, problem: Biomass) -> None:
        self.problem = problem
        self.capacity, self.rate = problem.stock.capacity, problem.objective.discount_rate
        self.usual_effort, self.max_effort = problem._usual_effort, problem._max_effort
        self.max_catch, self.floor = problem.limits.max_catch or math.inf, problem.limits.min_biomass or 0.0
        self.initial = problem._initial
        self._price, self._catchability = problem._price, problem.harvest.catchability
        self.gain_size = float(self.gross(self.capacity / 2, self.usual_effort)) or 1.0
        # The years in which the stock responds to a change: 1 / growth_rate under logistic growth.
        self.response_time = 0.5 / float(self.growth(self.capacity / 2))

    def growth(self, biomass: Any) -> Any:
        """Per unit of biomass."""
        return self.problem.stock.growth_rate * self.problem.growth(biomass / self.capacity)

    def catch(self, biomass: Any, effort: Any) -> Any:
        return self._catchability * effort * biomass

    def profit(self, biomass: Any, effort: Any) -> Any:
        """NaN if the problem has no price."""
        demand, cost, catch = self.problem.demand, self.problem.cost, self.catch(biomass, effort)
        price = self._price if demand is None else self._price * demand(catch)
        cost_of_effort = (cost.per_effort + cost.per_effort_squared * effort) * effort
        return (price - cost.per_catch) * catch - cost.fixed - cost_of_effort

    def gain(self, biomass: Any, effort: Any) -> Any:
        if self.problem.objective.maximize == "profit":
            return self.profit(biomass, effort)
        return self.catch(biomass, effort)

    def gross(self, biomass: Any, effort: Any) -> Any:
        """The size of the terms of the gain: revenue plus variable costs, or the catch."""
        cost = self.problem.cost
        if self.problem.objective.maximize == "yield":
            return self.catch(biomass, effort)
        cost_of_effort = (cost.per_effort + cost.per_effort_squared * effort) * effort
        return (self._price + cost.per_catch) * self.catch(biomass, effort) + cost_of_effort

    def holding_effort(self, biomass: Any) -> Any:
        """The effort at which this stock is steady. It is negative above the capacity."""
        return self.growth(biomass) / self._catchability

    def most_effort(self, biomass: Any) -> Any:
        """The most that the bound on effort and the cap on the catch allow."""
        return np.minimum(self.max_effort, self.max_catch / self.catch(biomass, 1.0))

    def depletion_of(self, biomass: Any) -> Any:
        return np.log(np.maximum(biomass / self.capacity, 1e-300))

    def biomass_at(self, depletion: Any) -> Any:
        return self.capacity * np.exp(depletion)

    def run(self, schedule: Schedule, planner: "Simulator | None" = None) -> Course:
        """From the initial stock. `planner` simulates the planned stock, if the schedule is another problem's."""
        depletion, rows = [float(self.depletion_of(self.initial))], []
        columns = np.diff(schedule.times), schedule.levels, schedule.catch_is_level, schedule.planned
        for span, level, catch_is_level, planned in zip(*(column.tolist() for column in columns), strict=True):
            if catch_is_level:
                start = [depletion[-1], 0.0, planned, 0.0]
                end = _integrate(self._rates_at_level_catch, start, span, (level, planner or self), 1e-8)
                mean_effort = end[3] * self.usual_effort / span
                last_effort = level * math.exp(-max(end[2], _GONE))
            else:
                end = _integrate(self._rates, [depletion[-1], 0.0], span, (level, math.inf), 1e-8)
                mean_effort = last_effort = level
            depletion.append(end[0])
            rows.append((end[1] * self.gain_size, mean_effort, last_effort))
        return Course(np.array(depletion), *np.array(rows).T)

    def run_on(self, depletion: float, effort: float, max_catch: float = math.inf) -> LongRun:
        """Applies one effort, lowered whenever it would take more than `max_catch`, until nothing more changes."""
        span = max(300 * self.response_time, 30 / self.rate if self.rate else 0.0)
        end, gain = _integrate(self._rates, [depletion, 0.0], span, (effort, max_catch), 1e-10)
        first, last = (min(effort, max_catch / self.catch(self._bounded_biomass(at), 1.0)) for at in (depletion, end))
        yearly_gain = float(self.gain(self._bounded_biomass(end), last))
        value = gain * self.gain_size - (0.0 if self.rate else span * yearly_gain)
        return LongRun(value, end, yearly_gain, (first, last))

    def _bounded_biomass(self, depletion: float) -> float:
        """Finite and positive, wherever the integrator tries a step."""
        return self.capacity * math.exp(min(max(depletion, _GONE), 10.0))

    def _rates(self, state: Floats, time: float, effort: float, max_catch: float) -> list[float]:
        """Of depletion, and of the discounted gain."""
        biomass = self._bounded_biomass(state.item(0))
        effort = min(effort, max_catch / (self._catchability * biomass))
        gain = math.exp(-self.rate * time) * self.gain(biomass, effort)
        return [self.growth(biomass) - self._catchability * effort, gain / self.gain_size]

    def _rates_at_level_catch(self, state: Floats, time: float, level: float, planner: "Simulator") -> list[float]:
        """As `_rates`; then those of the planned depletion, and of the effort used so far."""
        planned = planner._bounded_biomass(state.item(2))
        effort = level * planner.capacity / planned
        planned_rate = planner.growth(planned) - planner._catchability * effort
        return [*self._rates(state, time, effort, math.inf), planned_rate, effort / self.usual_effort]

    def marginal_values(
        self, schedule: Schedule, course: Course, last_price: float, bonuses: Floats, claimed: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The worth of depletion just after each time, and of each interval's level, each in money of its time.

        Finite differences of each interval are chained backwards from `last_price`, the worth of the last depletion.
        `bonuses` are what the limits add to the worth of depletion at each time.

        A level catch from a small stock magnifies an error at every link of that chain. Given the `claimed` prices of
        depletion, a departure from them is passed back without being magnified.
        """
        spans, levels = np.diff(schedule.times), schedule.levels
        usual_levels = self.usual_effort * np.exp(schedule.catch_is_level * schedule.planned)
        steps = _STEP * np.maximum(levels, 1e-4 * usual_levels)
        changes, gains = self._run_side_by_side(
            course.depletion[:-1] + _STEP * np.array([[0], [1], [0]]),
            levels + steps * np.array([[0], [0], [1]]),
            spans,
            schedule.catch_is_level,
        )
        waiting = np.exp(-self.rate * spans)
        own_gain, carried = (gains[1] - gains[0]) / _STEP, waiting * (1 + (changes[1] - changes[0]) / _STEP)
        prices, later = np.full(len(spans) + 1, last_price), np.empty(len(spans))
        for k in reversed(range(len(spans))):
            later[k] = prices[k + 1] + bonuses[k + 1]
            if claimed is not None and carried[k] > 1 and k + 1 < len(spans):
                later[k] -= (prices[k + 1] - claimed[k + 1]) * (1 - 1 / carried[k])
            prices[k] = own_gain[k] + carried[k] * later[k]
        return prices, (gains[2] - gains[0] + waiting * later * (changes[2] - changes[0])) / steps

    def _run_side_by_side(
        self, depletion: Floats, levels: Floats, spans: Floats, catch_is_level: Floats
    ) -> tuple[Floats, Floats]:
        """The change in depletion and the gain of many intervals, each from its own start.

        They take the same steps, so the integrator's error cancels in their differences.
        """
        shape = depletion.shape
        levels, spans, by_catch = (np.broadcast_to(one, shape).ravel() for one in (levels, spans, catch_is_level))

        def rates(state: Floats, share_of_span: float) -> Floats:
            now, changes = np.maximum(depletion.ravel() + state[::2], _GONE), np.empty(len(state))
            biomass, effort = self.biomass_at(now), levels * np.exp(-by_catch * now)
            changes[::2] = spans * (self.growth(biomass) - self._catchability * effort)
            changes[1::2] = np.exp(-self.rate * spans * share_of_span) * self.gain(biomass, effort) / self.gain_size
            return changes

        end = np.array(_integrate(rates, np.zeros(2 * depletion.size), 1.0, (), 1e-8, ml=1, mu=0))
        return end[::2].reshape(shape), (end[1::2] * spans * self.gain_size).reshape(shape)

    def steady_values(self, biomass: Any) -> tuple[Any, Any]:
        """At a stock that is held: the yearly gain from fishing it down a unit, and what that unit brings at once."""
        effort = np.maximum(self.holding_effort(biomass), 0.0)
        step = _STEP * np.maximum(effort, 1e-2 * self.usual_effort)
        lower, higher = np.maximum(effort - step, 0.0), effort + step
        at_once = (self.gain(biomass, higher) - self.gain(biomass, lower)) / self.catch(biomass, higher - lower)
        less, more = biomass * (1 - _STEP), np.minimum(biomass * (1 + _STEP), np.maximum(biomass, self.capacity))
        low, high = (self.gain(near, np.maximum(self.holding_effort(near), 0.0)) for near in (less, more))
        return self.rate * at_once - (high - low) / (more - less), at_once


def _integrate(
    rates: Callable[..., Any], start: Any, span: float, arguments: tuple[Any, ...], accuracy: float, **band: Any
) -> list[float]:
    """The state after `span`, or NaN if the integrator gives up. Gains can be tiny, hence the small absolute error."""
    with warnings.catch_warnings(record=True) as trouble:
        warnings.simplefilter("always")
        end = odeint(rates, start, [0.0, span], arguments, rtol=accuracy, atol=accuracy / 100, mxstep=20_000, **band)
    return [math.nan] * len(start) if trouble else end[-1].tolist()
