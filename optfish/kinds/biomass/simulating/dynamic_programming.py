"""The best policy for ever on a grid of stocks, by dynamic programming. It is the solver's start, and its rival.

Nothing in the problem changes with time, so the best course of the stock never turns back: it rises or falls to some
stock, and stays there. One backward pass over the grid in each direction therefore compares all such courses.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.kinds.biomass.simulator import Simulator

VANISHED = 1e-9  # the least stock that is told apart from none, relative to capacity
_GRID = np.concatenate(
    [
        np.geomspace(VANISHED, 1e-3, 120, endpoint=False),
        np.geomspace(1e-3, 0.2, 130, endpoint=False),
        np.linspace(0.2, 0.95, 150, endpoint=False),
        1 - np.geomspace(0.05, 1e-4, 50),  # a costly fishery works just below the capacity
        [1.0],
        1 + np.geomspace(1e-3, 0.1, 30, endpoint=False),
        np.geomspace(1.1, 100, 150),
    ]
)
_CHOICES = 40  # of effort, between two stocks of the grid
_NEARLY_UNDISCOUNTED = 1e-7  # stands for a rate of 0, per response time of the stock


class Route(NamedTuple):
    """The stock passes each depletion at its time, and stays at the last."""

    value: float  # without discounting: what it brings beyond the best sustainable gain each year
    times: Floats
    depletion: Floats
    efforts: Floats  # from each time on

    @property
    def ends_in_extinction(self) -> bool:
        return bool(self.depletion[-1] < np.log(2 * VANISHED))


def best_route(simulator: Simulator, biomass: float) -> Route:
    """The best route from this stock within the limits. On the grid it falls slightly short of the true optimum."""
    stocks, baseline = simulator.capacity * _GRID, 0.0
    if not simulator.rate:
        best_stock, baseline = best_sustainable(simulator)
        stocks = np.append(stocks, best_stock)
    lowest = max(simulator.floor, VANISHED * simulator.capacity)
    # A stock that is fished out has a long way to climb before it reaches the grid.
    climb = np.geomspace(min(biomass, stocks[0]), stocks[0], 200 if biomass < stocks[0] else 1)
    stocks = np.unique(np.concatenate([stocks, climb, [lowest], _around_the_caps(simulator)]))
    above = stocks[(stocks > biomass) & (stocks <= simulator.capacity)]
    below = stocks[(stocks < biomass) & (stocks >= lowest)][::-1]
    directions = (above, below) if biomass < simulator.capacity else (below, above)  # of equals, the first is taken
    routes = (_one_way(simulator, _distinct(np.append(biomass, onward)), baseline) for onward in directions)
    return max(routes, key=lambda route: route.value)


def _distinct(stocks: Floats) -> Floats:
    """Two stocks that differ only by rounding would make a step of no length, which no effort can cross."""
    return np.extract(np.append(True, np.abs(np.diff(np.log(stocks))) > 1e-11), stocks)


def best_other_stock(simulator: Simulator, biomass: float) -> tuple[float, float]:
    """The stock to which it is best to move from this one, and the level yearly gain that is worth as much."""
    if not simulator.rate:
        return best_sustainable(simulator)
    route = best_route(simulator, biomass)
    return float(simulator.biomass_at(route.depletion[-1])), simulator.rate * route.value


def best_sustainable(simulator: Simulator) -> tuple[float, float]:
    """The stock with the largest yearly gain that the limits allow, and that gain. Of equals, the largest stock."""

    def gains_at(stocks: Floats) -> Floats:
        return np.asarray(simulator.gain(stocks, staying_effort(simulator, stocks)))

    def peak_near(stocks: Floats, at: int) -> tuple[float, float]:
        for _ in range(3):  # each grid spans two steps of the one before
            stocks = np.linspace(stocks[max(at - 1, 0)], stocks[min(at + 1, len(stocks) - 1)], 500)
            gains = gains_at(stocks)
            at = int(gains.argmax())
        return float(stocks[at]), float(gains[at])

    lowest = min(max(simulator.floor, VANISHED * simulator.capacity), simulator.capacity)
    stocks = np.linspace(simulator.capacity, lowest, 1000)
    gains, rounding = gains_at(stocks), 1e-12 * simulator.gain_size
    first_peak = int(np.argmax(np.append(np.diff(gains) <= rounding, True)))
    largest, best = peak_near(stocks, first_peak), peak_near(stocks, int(gains.argmax()))
    return best if best[1] > largest[1] + rounding else largest


def _around_the_caps(simulator: Simulator) -> Floats:
    """More stocks near those whose surplus is just what the caps allow: at a cap, the stock only creeps there."""

    def excess(biomass: Any) -> Any:
        return simulator.holding_effort(biomass) - simulator.most_effort(biomass)

    stocks = simulator.capacity * _GRID
    changes = np.flatnonzero(np.diff(excess(stocks) > 0))
    balanced = [brentq(excess, stocks[at], stocks[at + 1], xtol=1e-16 * stocks[at]) for at in changes]
    offsets = np.geomspace(1e-5, 3e-2, 25)
    return np.outer(balanced, 1 + np.concatenate([-offsets, [0.0], offsets])).ravel()


def staying_effort(simulator: Simulator, biomass: Floats) -> Floats:
    """The holding effort, as far as the limits allow. Where they do not, the stock rises and does no worse."""
    return np.asarray(np.clip(simulator.holding_effort(biomass), 0.0, simulator.most_effort(biomass)))


def _one_way(simulator: Simulator, stocks: Floats, baseline: float) -> Route:
    """The best route that passes these stocks in order, and stops at any of them."""
    rate = simulator.rate or _NEARLY_UNDISCOUNTED / simulator.response_time
    staying = staying_effort(simulator, stocks)
    values = (simulator.gain(stocks, staying) - baseline) / rate
    efforts, years, gains = _crossings(simulator, stocks, rate)
    rewards = np.where(years > 0, (gains - baseline) * -np.expm1(-rate * years) / rate, -np.inf)
    waiting = np.exp(-rate * years)

    choices = np.full(len(stocks), -1)  # -1 is to stay
    ties = (
        1e-10 * np.abs(values) + 1e-300 if simulator.rate else np.full(len(values), 1e-13 * simulator.gain_size / rate)
    )
    # A tie goes to staying, except where the limits let the stock drift on.
    ties *= np.where(np.abs(simulator.holding_effort(stocks) - staying) > 1e-8 * simulator.usual_effort, -1, 1)
    for at in reversed(range(len(stocks) - 1)):
        onward = rewards[at] + waiting[at] * values[at + 1]
        best = onward.argmax()
        if onward[best] > values[at] + ties[at]:
            values[at], choices[at] = max(onward[best], values[at]), best

    stop = int(np.argmax(choices < 0))
    taken = np.arange(stop), choices[:stop]
    times, depletion = np.append(0.0, np.cumsum(years[taken])), simulator.depletion_of(stocks[: stop + 1])
    return Route(float(values[0]), times, depletion, np.append(efforts[taken], staying[stop]))


def _crossings(simulator: Simulator, stocks: Floats, rate: float) -> tuple[Floats, Floats, Floats]:
    """From each stock to the next, for each choice: the effort, the years that it takes, and the yearly gain.

    A choice is a share of the way from the staying effort to none (rising) or to the most allowed (falling). The years
    are 0 where the choice does not get there.
    """
    rising = stocks[-1] > stocks[0]
    gentlest = 1e-3 * min(simulator.usual_effort / simulator.max_effort, 1.0)
    shares = np.linspace(0, 1, _CHOICES) if rising else np.append(0.0, np.geomspace(gentlest, 1, _CHOICES - 1))

    def effort_at(biomass: Floats) -> Floats:
        extreme = 0.0 if rising else simulator.most_effort(biomass)
        return np.asarray((1 - shares) * staying_effort(simulator, biomass) + shares * extreme)

    starts, steps = stocks[:-1, None], np.diff(np.log(stocks))[:, None]
    middles = starts * np.exp(steps / 2)
    efforts = effort_at(middles)
    speeds = simulator.catch(1.0, simulator.holding_effort(middles) - efforts)
    arrives = speeds * np.sign(steps) > 1e-9 / simulator.response_time
    years = np.divide(steps, speeds, out=np.zeros_like(speeds), where=arrives)

    # The gain is taken at the discounted mean position, which is near the start if the crossing is slow.
    decay = np.clip(rate * years, 1e-4, 500.0)
    typical = starts * np.exp(steps * (1 / decay - 1 / np.expm1(decay)))
    return efforts, years, simulator.gain(typical, effort_at(typical))
