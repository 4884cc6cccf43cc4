"""A biomass in continuous time under a given policy, by an adaptive integrator.

The state is depletion, the log of biomass / capacity. "Gain" is what the problem adds up: profit, surplus or catch,
with any value of the stock, or the utility of that.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.problems.biomass.parameters import BiomassParameters

MIN_DEPLETION = -200.0  # below this, nothing is left to catch or to grow


class Schedule(NamedTuple):
    """Effort over time. It starts each interval at `efforts`, and stays there unless `catch_is_level`.

    Where the catch is level, effort moves so as to keep it level on the planned stock, which starts the interval at
    `planned_depletion`. So the policy is always a path of effort, and an error in the stock dies away. Under a fixed
    catch from a stock below that of MSY, it would grow.
    """

    times: Floats
    efforts: Floats
    catch_is_level: Floats  # 0 or 1
    planned_depletion: Floats

    @classmethod
    def of_efforts(cls, times: Floats, efforts: Floats) -> "Schedule":
        return cls(times, efforts, np.zeros(len(efforts)), np.zeros(len(efforts)))

    @property
    def levels(self) -> Floats:
        """What is level in each interval: effort, or the effort that takes the same catch from a stock at capacity."""
        return np.asarray(self.efforts * np.exp(self.catch_is_level * self.planned_depletion))

    def followed_by(self, effort: float) -> "Schedule":
        """With a last interval of level effort, which never ends."""
        return Schedule(
            np.append(self.times, math.inf),
            np.append(self.efforts, effort),
            np.append(self.catch_is_level, 0.0),
            np.append(self.planned_depletion, 0.0),
        )

    def until(self, end: float) -> "Schedule":
        count = int(np.count_nonzero(self.times[:-1] < end))
        times = np.append(self.times[:count], end)
        return Schedule(times, self.efforts[:count], self.catch_is_level[:count], self.planned_depletion[:count])


class Trajectory(NamedTuple):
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
    """Its rates take a single biomass and effort, or arrays of them."""

    def __init__(self, parameters: BiomassParameters) -> None:
        self.parameters = parameters
        self.capacity = parameters.capacity
        self.discount_rate = parameters.discount_rate
        self.usual_effort = parameters.usual_effort
        self.max_effort = parameters.max_effort
        self.max_catch = parameters.limits.max_catch or math.inf
        self.min_biomass = parameters.limits.min_biomass or 0.0
        self._is_plain = parameters.has_plain_objective
        self.usual_gain = self._usual_gain() if parameters.utility.curvature else 1.0  # before its utility
        self._usual_slope = float(parameters.utility.slope(self.usual_gain))
        self.gain_size = float(self.turnover(self.capacity / 2, self.usual_effort)) or 1.0
        # The years in which the stock responds to a change: 1 / growth_rate under logistic growth.
        self.response_time = 0.5 / float(self.growth(self.capacity / 2))

    def growth(self, biomass: Numeric) -> Numeric:
        """Per unit of biomass."""
        return self.parameters.growth_rate * self.parameters.growth_curve(biomass / self.capacity)

    def catch(self, biomass: Numeric, effort: Numeric) -> Numeric:
        return self.parameters.catchability * effort * biomass

    def profit(self, biomass: Numeric, effort: Numeric) -> Numeric:
        """NaN if the problem has no price."""
        price, demand, cost = self.parameters.price, self.parameters.demand, self.parameters.cost
        catch = self.catch(biomass, effort)
        if demand is not None:
            price = price * demand(catch)
        cost_of_effort = (cost.per_effort + cost.per_effort_squared * effort) * effort
        return (price - cost.per_catch) * catch - cost.fixed - cost_of_effort

    def accounts(self, biomass: Numeric, effort: Numeric) -> dict[str, Numeric]:
        """Revenue, cost and consumer surplus. The first and the last are NaN if the problem has no price."""
        demand, cost = self.parameters.demand, self.parameters.cost
        catch = self.catch(biomass, effort)
        revenue = willingness_to_pay = self.parameters.price * catch
        if demand is not None:
            willingness_to_pay = revenue * demand.mean_up_to(catch)
            revenue = revenue * demand(catch)
        return {
            "revenue": revenue,
            "cost": cost.fixed + cost.per_catch * catch + (cost.per_effort + cost.per_effort_squared * effort) * effort,
            "consumer_surplus": willingness_to_pay - revenue,
        }

    def gain_before_utility(self, biomass: Numeric, effort: Numeric) -> Numeric:
        parameters = self.parameters
        gain = self.profit(biomass, effort) if parameters.maximises_profit else self.catch(biomass, effort)
        if parameters.counts_consumers:
            gain = gain + self.accounts(biomass, effort)["consumer_surplus"]
        return gain + parameters.stock_value * biomass

    def gain(self, biomass: Numeric, effort: Numeric) -> Numeric:
        if not self._is_plain:
            return self.parameters.utility(self.gain_before_utility(biomass, effort))
        if self.parameters.maximises_profit:
            return self.profit(biomass, effort)
        return self.catch(biomass, effort)

    def _usual_gain(self) -> float:
        """The most that a steady stock gains within the limits."""
        stocks = np.linspace(self.capacity, min(max(self.min_biomass, 1e-3 * self.capacity), self.capacity), 1000)
        return float(self.gain_before_utility(stocks, self.allowed_steady_effort(stocks)).max())

    def turnover(self, biomass: Numeric, effort: Numeric) -> Numeric:
        """The size of the terms of the gain: revenue plus variable costs, or the catch; and the stock's value."""
        turnover = self.catch(biomass, effort)
        if self.parameters.maximises_profit:
            cost = self.parameters.cost
            cost_of_effort = (cost.per_effort + cost.per_effort_squared * effort) * effort
            turnover = (self.parameters.price + cost.per_catch) * turnover + cost_of_effort
        return self._usual_slope * (turnover + self.parameters.stock_value * biomass)

    def money(self, gain: Numeric) -> Numeric:
        """A small amount of what is maximised, in the units of the gain before its utility."""
        return gain / self._usual_slope

    def steady_effort(self, biomass: Numeric) -> Numeric:
        """The effort at which this stock is steady. It is negative above the capacity."""
        return self.growth(biomass) / self.parameters.catchability

    def effort_limit(self, biomass: Numeric) -> Numeric:
        """The most that the bound on effort and the cap on the catch allow."""
        return np.minimum(self.max_effort, self.max_catch / self.catch(biomass, 1.0))

    def allowed_steady_effort(self, biomass: Floats) -> Floats:
        """The steady effort, as far as the limits allow. Where they do not, the stock rises and does no worse."""
        return np.asarray(np.clip(self.steady_effort(biomass), 0.0, self.effort_limit(biomass)))

    def depletion_of(self, biomass: Numeric) -> Numeric:
        return np.log(np.maximum(biomass / self.capacity, 1e-300))

    def biomass_at(self, depletion: Numeric) -> Numeric:
        return self.capacity * np.exp(depletion)

    def bounded_biomass_at(self, depletion: float) -> float:
        """Finite and positive, wherever the integrator tries a step."""
        return self.capacity * math.exp(min(max(depletion, MIN_DEPLETION), 10.0))

    def run(self, schedule: Schedule, planner: "Simulator | None" = None) -> Trajectory:
        """From the initial stock. `planner` simulates the planned stock, if the schedule is another problem's."""
        depletion = [float(self.depletion_of(self.parameters.initial_biomass))]
        intervals = []
        columns = np.diff(schedule.times), schedule.levels, schedule.catch_is_level, schedule.planned_depletion
        for span, level, catch_is_level, planned in np.column_stack(columns).tolist():
            if catch_is_level:
                start = [depletion[-1], 0.0, planned, 0.0]
                end, gain, planned_end, effort_used = integrate(
                    self._rates_at_level_catch, start, span, (level, planner or self)
                )
                mean_effort = effort_used * self.usual_effort / span
                last_effort = level * math.exp(-max(planned_end, MIN_DEPLETION))
            else:
                end, gain = integrate(self._rates, [depletion[-1], 0.0], span, (level, math.inf))
                mean_effort = last_effort = level
            depletion.append(end)
            intervals.append((gain * self.gain_size, mean_effort, last_effort))
        gains, mean_efforts, last_efforts = np.array(intervals).T
        return Trajectory(np.array(depletion), gains, mean_efforts, last_efforts)

    def run_for_ever(self, depletion: float, effort: float, max_catch: float = math.inf) -> LongRun:
        """Applies one effort, lowered whenever it would take more than `max_catch`, until nothing more changes."""
        span = 300 * self.response_time
        if self.discount_rate:
            span = max(span, 30 / self.discount_rate)
        end, gain = integrate(self._rates, [depletion, 0.0], span, (effort, max_catch), accuracy=1e-10)
        first_effort = min(effort, max_catch / self.catch(self.bounded_biomass_at(depletion), 1.0))
        last_effort = min(effort, max_catch / self.catch(self.bounded_biomass_at(end), 1.0))
        yearly_gain = float(self.gain(self.bounded_biomass_at(end), last_effort))
        value = gain * self.gain_size
        if not self.discount_rate:
            value -= span * yearly_gain
        return LongRun(value, end, yearly_gain, (first_effort, last_effort))

    def _rates(self, state: Floats, time: float, effort: float, max_catch: float) -> list[float]:
        """Of depletion, and of the discounted gain."""
        catchability = self.parameters.catchability
        biomass = self.bounded_biomass_at(state.item(0))
        effort = min(effort, max_catch / (catchability * biomass))
        gain = math.exp(-self.discount_rate * time) * self.gain(biomass, effort)
        return [self.growth(biomass) - catchability * effort, gain / self.gain_size]

    def _rates_at_level_catch(self, state: Floats, time: float, level: float, planner: "Simulator") -> list[float]:
        """As `_rates`; then those of the planned depletion, and of the effort used so far."""
        planned_biomass = planner.bounded_biomass_at(state.item(2))
        effort = level * planner.capacity / planned_biomass
        planned_rate = planner.growth(planned_biomass) - planner.parameters.catchability * effort
        return [*self._rates(state, time, effort, math.inf), planned_rate, effort / self.usual_effort]


def integrate(
    rates: Callable[..., Floats | list[float]],
    start: Floats | Sequence[float],
    span: float,
    arguments: tuple[object, ...] = (),
    accuracy: float = 1e-8,
    in_pairs: bool = False,
) -> list[float]:
    """The state after `span`, or NaN if the integrator gives up. Gains can be tiny, hence the small absolute error.

    `in_pairs` says that the state is many independent pairs of depletion and gain, so that the Jacobian is banded.
    """
    lower, upper = (1, 0) if in_pairs else (None, None)
    with warnings.catch_warnings(record=True) as trouble:
        warnings.simplefilter("always")
        states = odeint(
            rates, start, [0.0, span], arguments, ml=lower, mu=upper, rtol=accuracy, atol=accuracy / 100, mxstep=20_000
        )
    return [math.nan] * len(start) if trouble else states[-1].tolist()
