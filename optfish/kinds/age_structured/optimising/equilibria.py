"""The equilibria that a stock can be held at, within its limits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.long_run import effort_at_cap, equilibrium_catch
from optfish.problems.age_structured.per_recruit import equilibrium, per_recruit

_VANISHING = 1e-4  # recruits, relative to the unfished stock's


class Equilibrium(NamedTuple):
    effort: float
    numbers: Floats
    ssb: float
    catch: float
    landings: float
    recruits: float


class Equilibria:
    """The stock's equilibria, from the least fished (position 0) to the most (position `end`).

    Up to position 1 effort rises. A hockey stick can be in equilibrium at any size below its kink, all at the one
    effort beyond which it collapses; from position 1 to 2 the stock shrinks through those sizes. Cobb-Douglas takes a
    larger share of a smaller stock, so there those sizes are held by ever less effort.
    """

    def __init__(self, problem: AgeStructured) -> None:
        self._problem = problem
        self._least = _VANISHING * equilibrium(problem._life, problem._recruitment, 0.0)[0]
        self._low, self._high = problem.policy.min_effort, problem._max_effort
        cap = problem.limits.max_catch
        if cap is not None and equilibrium_catch(problem, self._low) > cap:  # only a more fished stock yields less
            self._low = (1 + 1e-12) * (effort_at_cap(problem, cap, self._low, self._high) or self._low)
            self._low = self._low if self._recruits(self._low) >= self._least else problem.policy.min_effort
        self._refuse_from_the_start()
        vanishes = self._recruits(self._high) < self._least
        tolerance = 1e-14 if problem._life.linear else 1e-2
        self._high = _last_true(lambda effort: self._recruits(effort) >= self._least, self._low, self._high, tolerance)
        if vanishes and not problem._life.linear:  # near the brink, equilibria are slow to find by effort
            self._high = max(0.97 * self._high, self._low)
        last = 2.0 if vanishes and self._recruits(self._high) > 2 * self._least else 1.0
        limited = (problem.limits.min_ssb, problem.limits.max_catch) != (None, None)
        positions = np.linspace(0, last, 201 * limited)
        barred = next((position for position in positions if self._breach(self.at(position))), None)
        self.end = last if barred is None else _last_true(lambda x: not self._breach(self.at(x)), 0.0, barred)

    def at(self, position: float) -> Equilibrium:
        effort = self._low + min(position, 1.0) * (self._high - self._low)
        effort = min(effort, self._high)
        recruits, recruit = equilibrium(self._problem._life, self._problem._recruitment, effort)
        recruits += max(position - 1, 0.0) * (self._least - recruits)
        if position > 1 and not self._problem._life.linear:
            effort = self._effort_holding(recruits)
            recruit = per_recruit(self._problem._life, effort, recruits)
        totals = recruits * recruit.spawners, recruits * recruit.catch, recruits * recruit.landings
        return Equilibrium(effort, recruits * recruit.numbers, *totals, recruits)

    def _effort_holding(self, recruits: float) -> float:
        from scipy.optimize import brentq

        def surplus(effort: float) -> float:
            ssb = recruits * per_recruit(self._problem._life, effort, recruits).spawners
            return float(self._problem._recruitment(ssb) - recruits)

        low, high = self._low, min(2 * self._high, self._problem._max_effort)
        if surplus(low) <= 0 or surplus(high) >= 0:
            return low if surplus(low) <= 0 else high
        return float(brentq(surplus, low, high, xtol=1e-15 * high))

    def _recruits(self, effort: float) -> float:
        return equilibrium(self._problem._life, self._problem._recruitment, effort)[0]

    def _breach(self, state: Equilibrium) -> str | None:
        limits, unit = self._problem.limits, self._problem.units.biomass
        if limits.min_ssb is not None and state.ssb < limits.min_ssb:
            return f"limits.min_ssb = {limits.min_ssb:g} cannot be kept: spawning biomass is {state.ssb:.6g} {unit}"
        if limits.max_catch is not None and state.catch > limits.max_catch:
            return f"limits.max_catch = {limits.max_catch:g} cannot be kept: the catch is {state.catch:.6g} {unit}"
        return None

    def _refuse_from_the_start(self) -> None:
        if self._recruits(self._low) < self._least:
            raise InfeasibleError("There is no steady state: the stock collapses even at policy.min_effort. Lower it.")
        if breach := self._breach(self.at(0.0)):
            raise InfeasibleError(f"{breach} in the least fished steady state, from year 0 on. Loosen the limit.")


def _last_true(holds: Callable[[float], bool], low: float, high: float, tolerance: float = 1e-14) -> float:
    """Bisection that stays on the true side, since the stock is gone just beyond it."""
    if holds(high):
        return high
    while high - low > tolerance * high and high > 1e-200:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
