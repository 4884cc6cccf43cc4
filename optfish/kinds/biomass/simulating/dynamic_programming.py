"""The best policy for ever on a grid of stocks, by dynamic programming. It is the solver's start, and its rival.

Nothing in the problem changes with time, so the best path of the stock never turns back: it rises or falls to some
stock, and stays there. One backward pass over the grid in each direction therefore compares all such paths.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.kinds.biomass.simulator import Simulator

EXTINCT = 1e-9  # the least stock that is told apart from none, relative to capacity
_GRID = np.concatenate(
    [
        np.geomspace(EXTINCT, 1e-3, 120, endpoint=False),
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


class GridPath(NamedTuple):
    """The stock passes each depletion at its time, and stays at the last."""

    value: float  # without discounting: what it brings beyond the best sustainable gain each year
    times: Floats
    depletion: Floats
    efforts: Floats  # from each time on

    @property
    def ends_in_extinction(self) -> bool:
        return bool(self.depletion[-1] < np.log(2 * EXTINCT))


class HeldStock(NamedTuple):
    """A stock to stay at, and what that brings."""

    biomass: float
    yearly_gain: float


class _Crossings(NamedTuple):
    """From each stock of the grid to the next, for each choice of effort."""

    efforts: Floats
    years: Floats  # 0 where the choice does not get there
    yearly_gains: Floats


def best_grid_path(simulator: Simulator, biomass: float) -> GridPath:
    """The best path from this stock within the limits. On the grid it falls slightly short of the true optimum."""
    stocks = simulator.capacity * _GRID
    baseline = 0.0
    if not simulator.discount_rate:
        best_stock, baseline = best_sustainable(simulator)
        stocks = np.append(stocks, best_stock)
    lowest = max(simulator.min_biomass, EXTINCT * simulator.capacity)
    # A stock that is fished out has a long way to climb before it reaches the grid.
    climb = np.geomspace(min(biomass, stocks[0]), stocks[0], 200 if biomass < stocks[0] else 1)
    stocks = np.unique(np.concatenate([stocks, climb, [lowest], _around_the_caps(simulator)]))
    above = stocks[(stocks > biomass) & (stocks <= simulator.capacity)]
    below = stocks[(stocks < biomass) & (stocks >= lowest)][::-1]
    directions = (above, below) if biomass < simulator.capacity else (below, above)  # of equals, the first is taken
    paths = (_one_way(simulator, _distinct(np.append(biomass, onward)), baseline) for onward in directions)
    return max(paths, key=lambda path: path.value)


def _distinct(stocks: Floats) -> Floats:
    """Two stocks that differ only by rounding would make a step of no length, which no effort can cross."""
    return np.extract(np.append(True, np.abs(np.diff(np.log(stocks))) > 1e-11), stocks)


def best_other_stock(simulator: Simulator, biomass: float) -> HeldStock:
    """The stock to which it is best to move from this one, and the level yearly gain that is worth as much."""
    if not simulator.discount_rate:
        return best_sustainable(simulator)
    grid_path = best_grid_path(simulator, biomass)
    return HeldStock(float(simulator.biomass_at(grid_path.depletion[-1])), simulator.discount_rate * grid_path.value)


def best_sustainable(simulator: Simulator) -> HeldStock:
    """The stock with the largest yearly gain that the limits allow, and that gain. Of equals, the largest stock."""

    def gains_at(stocks: Floats) -> Floats:
        return np.asarray(simulator.gain(stocks, simulator.allowed_steady_effort(stocks)))

    def peak_near(stocks: Floats, index: int) -> HeldStock:
        for _ in range(3):  # each grid spans two steps of the one before
            stocks = np.linspace(stocks[max(index - 1, 0)], stocks[min(index + 1, len(stocks) - 1)], 500)
            gains = gains_at(stocks)
            index = int(gains.argmax())
        return HeldStock(float(stocks[index]), float(gains[index]))

    lowest = min(max(simulator.min_biomass, EXTINCT * simulator.capacity), simulator.capacity)
    stocks = np.linspace(simulator.capacity, lowest, 1000)
    gains = gains_at(stocks)
    rounding = 1e-12 * simulator.gain_size
    first_peak = int(np.argmax(np.append(np.diff(gains) <= rounding, True)))
    largest, best = peak_near(stocks, first_peak), peak_near(stocks, int(gains.argmax()))
    return best if best.yearly_gain > largest.yearly_gain + rounding else largest


def _around_the_caps(simulator: Simulator) -> Floats:
    """More stocks near those whose surplus is just what the caps allow: at a cap, the stock only creeps there."""

    def excess(biomass: Numeric) -> Numeric:
        return simulator.steady_effort(biomass) - simulator.effort_limit(biomass)

    stocks = simulator.capacity * _GRID
    changes = np.flatnonzero(np.diff(excess(stocks) > 0))
    balanced = [brentq(excess, stocks[index], stocks[index + 1], xtol=1e-16 * stocks[index]) for index in changes]
    offsets = np.geomspace(1e-5, 3e-2, 25)
    return np.outer(balanced, 1 + np.concatenate([-offsets, [0.0], offsets])).ravel()


def _one_way(simulator: Simulator, stocks: Floats, baseline: float) -> GridPath:
    """The best path that passes these stocks in order, and stops at any of them."""
    rate = simulator.discount_rate or _NEARLY_UNDISCOUNTED / simulator.response_time
    staying = simulator.allowed_steady_effort(stocks)
    values = (simulator.gain(stocks, staying) - baseline) / rate
    efforts, years, gains = _crossings(simulator, stocks, rate)
    rewards = np.where(years > 0, (gains - baseline) * -np.expm1(-rate * years) / rate, -np.inf)
    discount = np.exp(-rate * years)

    choices = np.full(len(stocks), -1)  # -1 is to stay
    if simulator.discount_rate:
        ties = 1e-10 * np.abs(values) + 1e-300
    else:
        ties = np.full(len(values), 1e-13 * simulator.gain_size / rate)
    # A tie goes to staying, except where the limits let the stock drift on.
    ties *= np.where(np.abs(simulator.steady_effort(stocks) - staying) > 1e-8 * simulator.usual_effort, -1, 1)
    for index in reversed(range(len(stocks) - 1)):
        onward = rewards[index] + discount[index] * values[index + 1]
        best = onward.argmax()
        if onward[best] > values[index] + ties[index]:
            values[index] = max(onward[best], values[index])
            choices[index] = best

    stop = int(np.argmax(choices < 0))
    taken = np.arange(stop), choices[:stop]
    times = np.append(0.0, np.cumsum(years[taken]))
    depletion = simulator.depletion_of(stocks[: stop + 1])
    return GridPath(float(values[0]), times, depletion, np.append(efforts[taken], staying[stop]))


def _crossings(simulator: Simulator, stocks: Floats, rate: float) -> _Crossings:
    """A choice is a share of the way from the steady effort to none (rising) or to the most allowed (falling)."""
    rising = stocks[-1] > stocks[0]
    gentlest = 1e-3 * min(simulator.usual_effort / simulator.max_effort, 1.0)
    shares = np.linspace(0, 1, _CHOICES) if rising else np.append(0.0, np.geomspace(gentlest, 1, _CHOICES - 1))

    def effort_at(biomass: Floats) -> Floats:
        extreme = 0.0 if rising else simulator.effort_limit(biomass)
        return np.asarray((1 - shares) * simulator.allowed_steady_effort(biomass) + shares * extreme)

    starts = stocks[:-1, None]
    steps = np.diff(np.log(stocks))[:, None]
    middles = starts * np.exp(steps / 2)
    efforts = effort_at(middles)
    speeds = simulator.catch(1.0, simulator.steady_effort(middles) - efforts)
    arrives = speeds * np.sign(steps) > 1e-9 / simulator.response_time
    years = np.divide(steps, speeds, out=np.zeros_like(speeds), where=arrives)

    # The gain is taken at the discounted mean position, which is near the start if the crossing is slow.
    decay = np.clip(rate * years, 1e-4, 500.0)
    typical = starts * np.exp(steps * (1 / decay - 1 / np.expm1(decay)))
    return _Crossings(efforts, years, simulator.gain(typical, effort_at(typical)))
