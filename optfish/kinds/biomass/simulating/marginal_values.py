"""The marginal values of the stock and of effort, by finite differences in the simulator."""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.kinds.biomass.simulator import MIN_DEPLETION, Schedule, Simulator, Trajectory, integrate

STEP = 1e-5  # of finite differences, relative


class MarginalValues(NamedTuple):
    """Each is in money of its own time."""

    depletion: Floats  # just after each time
    levels: Floats  # of the control of each interval


def marginal_values(
    simulator: Simulator,
    schedule: Schedule,
    trajectory: Trajectory,
    last_price: float,
    limit_terms: Floats,
    claimed_prices: Floats | None = None,
) -> MarginalValues:
    """Chains the finite differences of each interval backwards from `last_price`, the price of the last depletion.

    `limit_terms` are what the limits' multipliers add to the price of depletion at each time.

    A level catch from a small stock magnifies an error at every link of that chain. Given the `claimed_prices` of
    depletion, a departure from them is passed back without being magnified.
    """
    spans = np.diff(schedule.times)
    usual_levels = simulator.usual_effort * np.exp(schedule.catch_is_level * schedule.planned_depletion)
    level_steps = STEP * np.maximum(schedule.levels, 1e-4 * usual_levels)
    # Three runs of each interval: as it is, with more stock, and with more fishing.
    depletion, levels = trajectory.depletion[:-1], schedule.levels
    changes, gains = _run_side_by_side(
        simulator,
        np.array([depletion, depletion + STEP, depletion]),
        np.array([levels, levels, levels + level_steps]),
        spans,
        schedule.catch_is_level,
    )
    discount = np.exp(-simulator.discount_rate * spans)
    direct_gain = (gains[1] - gains[0]) / STEP
    carried_over = discount * (1 + (changes[1] - changes[0]) / STEP)

    prices = np.full(len(spans) + 1, last_price)
    end_prices = np.empty(len(spans))
    for k in reversed(range(len(spans))):
        end_prices[k] = prices[k + 1] + limit_terms[k + 1]
        if claimed_prices is not None and carried_over[k] > 1 and k + 1 < len(spans):
            end_prices[k] -= (prices[k + 1] - claimed_prices[k + 1]) * (1 - 1 / carried_over[k])
        prices[k] = direct_gain[k] + carried_over[k] * end_prices[k]
    slopes = (gains[2] - gains[0] + discount * end_prices * (changes[2] - changes[0])) / level_steps
    return MarginalValues(prices, slopes)


def _run_side_by_side(
    simulator: Simulator, depletion: Floats, levels: Floats, spans: Floats, catch_is_level: Floats
) -> tuple[Floats, Floats]:
    """The change in depletion and the gain of many intervals, each from its own start.

    They take the same steps, so the integrator's error cancels in their differences.
    """
    shape = depletion.shape
    levels, spans, catch_is_level = (np.broadcast_to(one, shape).ravel() for one in (levels, spans, catch_is_level))

    def rates(state: Floats, share_of_span: float) -> Floats:
        now = np.maximum(depletion.ravel() + state[::2], MIN_DEPLETION)
        biomass = simulator.biomass_at(now)
        effort = levels * np.exp(-catch_is_level * now)
        discount = np.exp(-simulator.discount_rate * spans * share_of_span)
        changes = np.empty(len(state))
        changes[::2] = spans * (simulator.growth(biomass) - simulator.parameters.catchability * effort)
        changes[1::2] = discount * simulator.gain(biomass, effort) / simulator.gain_size
        return changes

    end = np.array(integrate(rates, np.zeros(2 * depletion.size), 1.0, in_pairs=True))
    return end[::2].reshape(shape), (end[1::2] * spans * simulator.gain_size).reshape(shape)


def marginal_gain_of_catch(simulator: Simulator, biomass: Numeric) -> Numeric:
    """At a steady stock: what one more unit of catch brings at once."""
    effort = np.maximum(simulator.steady_effort(biomass), 0.0)
    step = STEP * np.maximum(effort, 1e-2 * simulator.usual_effort)
    lower, higher = np.maximum(effort - step, 0.0), effort + step
    return (simulator.gain(biomass, higher) - simulator.gain(biomass, lower)) / simulator.catch(biomass, higher - lower)


def gain_from_fishing_down(simulator: Simulator, biomass: Numeric) -> Numeric:
    """At a steady stock: the interest on one more unit of catch, less the yearly gain lost by keeping a unit less.

    It is zero at the golden rule.
    """
    less = biomass * (1 - STEP)
    more = np.minimum(biomass * (1 + STEP), np.maximum(biomass, simulator.capacity))
    low, high = (simulator.gain(near, np.maximum(simulator.steady_effort(near), 0.0)) for near in (less, more))
    return simulator.discount_rate * marginal_gain_of_catch(simulator, biomass) - (high - low) / (more - less)
