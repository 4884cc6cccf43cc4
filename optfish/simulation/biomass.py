"""A biomass in continuous time under a given policy, by an adaptive integrator."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint

from ..arrays import Floats
from ..problems.biomass import Biomass

_GONE = -200.0  # the log of biomass / capacity, below which nothing is left to catch or to grow
_STEP = 1e-5


class Schedule(NamedTuple):
    """Between two times, either effort is level at `levels`; or, `by_catch`, the catch of that effort at capacity."""

    times: Floats
    levels: Floats
    by_catch: Floats  # 0 or 1


class Salvage(NamedTuple):
    """What is left at the end is worth `value` + `price` x biomass, in money of that time."""

    value: float = 0.0
    price: float = 0.0


class Course(NamedTuple):
    depletion: Floats  # the log of biomass / capacity, at each time
    gains: Floats  # of each interval, in money of its start


class Simulator:
    def __init__(self, problem: Biomass) -> None:
        self.problem = problem
        self.gain_size = float(self.gross(problem.stock.capacity / 2, problem._usual_effort)) or 1.0

    def growth(self, biomass: Any) -> Any:
        """Per unit of biomass."""
        return self.problem.stock.growth_rate * self.problem.growth(biomass / self.problem.stock.capacity)

    def catch(self, biomass: Any, effort: Any) -> Any:
        return self.problem.harvest.catchability * effort * biomass

    def profit(self, biomass: Any, effort: Any) -> Any:
        problem, cost, catch = self.problem, self.problem.cost, self.catch(biomass, effort)
        price = np.nan if problem.price is None else problem._price
        price = price if problem.demand is None else price * problem.demand(catch)
        return (
            (price - cost.per_catch) * catch
            - cost.fixed
            - (cost.per_effort + cost.per_effort_squared * effort) * effort
        )

    def gain(self, biomass: Any, effort: Any) -> Any:
        return (
            self.profit(biomass, effort) if self.problem.objective.maximize == "profit" else self.catch(biomass, effort)
        )

    def gross(self, biomass: Any, effort: Any) -> Any:
        """Revenue and costs together, or the catch."""
        problem, cost = self.problem, self.problem.cost
        if problem.objective.maximize == "yield" or problem.price is None:
            return self.catch(biomass, effort)
        spent = (cost.per_effort + cost.per_effort_squared * effort) * effort
        return (problem._price + cost.per_catch) * self.catch(biomass, effort) + spent

    def holding_effort(self, biomass: Any) -> Any:
        return self.growth(biomass) / self.problem.harvest.catchability

    def effort(self, depletion: Any, levels: Any, by_catch: Any) -> Any:
        return levels * np.exp(-by_catch * np.maximum(depletion, -30.0))

    def _rates(self, state: Any, along: float, span: Any, levels: Any, by_catch: Any) -> Any:
        """`along` runs from 0 to 1 over an interval. The state is depletion and scaled gain, interval by interval."""
        depletion = state[::2] if len(state) > 2 else state[0]
        biomass = self.problem.stock.capacity * np.exp(np.maximum(depletion, _GONE))
        effort, rates = self.effort(depletion, levels, by_catch), np.empty(len(state))
        rates[::2] = span * (self.growth(biomass) - self.problem.harvest.catchability * effort)
        rates[1::2] = (
            np.exp(-self.problem.objective.discount_rate * span * along) * self.gain(biomass, effort) / self.gain_size
        )
        return rates

    def _through(self, depletion: Any, span: Any, levels: Any, by_catch: Any, accuracy: float) -> tuple[Floats, Floats]:
        """Depletion at the end of each interval, and its gain. NaN if a level catch outlasts the stock."""
        start = np.zeros(2 * np.size(depletion))
        start[::2] = depletion
        with warnings.catch_warnings(record=True) as trouble:
            warnings.simplefilter("always")
            settings: Any = {"rtol": accuracy, "atol": accuracy, "ml": 1, "mu": 0, "mxstep": 5000}
            end = odeint(self._rates, start, [0.0, 1.0], (span, levels, by_catch), **settings)[-1]
        end = end + (np.nan if trouble else 0.0)
        return end[::2], end[1::2] * span * self.gain_size

    def run(self, schedule: Schedule) -> Course:
        depletion, gains = [np.log(self.problem._initial / self.problem.stock.capacity)], []
        for interval in zip(
            np.diff(schedule.times).tolist(), schedule.levels.tolist(), schedule.by_catch.tolist(), strict=True
        ):
            end, gain = self._through(depletion[-1], *interval, accuracy=1e-8)
            depletion.append(end[0])
            gains.append(gain[0])
        return Course(np.array(depletion), np.array(gains))

    def value(self, schedule: Schedule, course: Course, salvage: Salvage) -> tuple[float, float]:
        """The objective, and the part of it that comes after the horizon."""
        discount = np.exp(-self.problem.objective.discount_rate * schedule.times)
        after = discount[-1] * (
            salvage.value + salvage.price * self.problem.stock.capacity * np.exp(course.depletion[-1])
        )
        return float(discount[:-1] @ course.gains + after), float(after)

    def worth_for_ever(self, biomass: float, effort: float, settling: float) -> float:
        """Of one effort from this stock on, given the years that it takes to settle."""
        rate, capacity = self.problem.objective.discount_rate, self.problem.stock.capacity
        end, gain = self._through(np.log(max(biomass / capacity, 1e-300)), settling, effort, 0.0, 1e-11)
        return float(gain[0] + np.exp(-rate * settling) * self.gain(capacity * np.exp(end[0]), effort) / rate)

    def marginal_values(
        self, schedule: Schedule, course: Course, salvage: Salvage, bonuses: Floats
    ) -> tuple[Floats, Floats]:
        """The worth of log biomass just after each time, and of each interval's level, each in money of its time.

        Finite differences of each interval are chained backwards. `bonuses` are what limits add to the former.
        """
        spans, steps = (
            np.diff(schedule.times),
            _STEP * np.maximum(schedule.levels, 1e-2 * schedule.levels.max() + 1e-300),
        )
        starts = (course.depletion[:-1] + _STEP * np.array([[0], [1], [0]])).ravel()
        levels = (schedule.levels + steps * np.array([[0], [0], [1]])).ravel()
        ends, gains = (
            one.reshape(3, -1)
            for one in self._through(starts, np.tile(spans, 3), levels, np.tile(schedule.by_catch, 3), 1e-9)
        )
        waiting, stock = np.exp(-self.problem.objective.discount_rate * spans), np.zeros(len(spans) + 1)
        stock[-1] = salvage.price * self.problem.stock.capacity * np.exp(course.depletion[-1])
        for k in reversed(range(len(spans))):
            later = waiting[k] * (stock[k + 1] + bonuses[k + 1])
            stock[k] = (gains[1, k] - gains[0, k] + later * (ends[1, k] - ends[0, k])) / _STEP
        return stock, (gains[2] - gains[0] + waiting * (stock + bonuses)[1:] * (ends[2] - ends[0])) / steps

    def steady_values(self, biomass: Any) -> tuple[Any, Any]:
        """At a stock that is held: the yearly gain from fishing it down a unit, and what that unit brings at once."""
        effort, step = self.holding_effort(biomass), _STEP * self.problem._usual_effort
        at_once = (self.gain(biomass, effort + step) - self.gain(biomass, effort)) / self.catch(biomass, step)
        low, high = (
            self.gain(near, self.holding_effort(near)) for near in (biomass * (1 - _STEP), biomass * (1 + _STEP))
        )
        return self.problem.objective.discount_rate * at_once - (high - low) / (2 * _STEP * biomass), at_once
