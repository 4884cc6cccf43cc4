"""The equilibria that a stock can be held at, within its limits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError
from optfish.kinds.age_structured.limits import bounds_in_force
from optfish.problems.age_structured.long_run import effort_at_cap, equilibrium_catch
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.per_recruit import equilibrium, per_recruit

_VANISHING = 1e-4  # recruits, relative to the unfished stock's
_TOTALS = {"ssb": "spawning biomass", "catch": "the catch"}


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

    def __init__(self, parameters: AgeStructuredParameters) -> None:
        self._parameters = parameters
        self._fewest_recruits = _VANISHING * self._recruits(0.0)
        self._low = self._enough_for_least_catch(self._least_effort())
        self._high = parameters.fleet.max_effort
        self._refuse_if_none_is_allowed()
        collapses = not self._is_alive(self._high)
        self._high = _last_true(self._is_alive, self._low, self._high, 1e-14 if parameters.is_linear else 1e-2)
        if collapses and not parameters.is_linear:  # near the brink, equilibria are slow to find by effort
            self._high = max(0.97 * self._high, self._low)
        collapses_abruptly = collapses and self._recruits(self._high) > 2 * self._fewest_recruits
        self.end = self._last_allowed(2.0 if collapses_abruptly else 1.0)

    def _least_effort(self) -> float:
        """If the least effort breaks the cap on the catch, only a more fished stock yields less."""
        fleet, cap = self._parameters.fleet, self._parameters.limits.max_catch
        if cap is None or equilibrium_catch(self._parameters, fleet.min_effort) <= cap:
            return fleet.min_effort
        at_cap = effort_at_cap(self._parameters, cap, fleet.min_effort, fleet.max_effort)
        effort = (1 + 1e-12) * (at_cap or fleet.min_effort)
        return effort if self._is_alive(effort) else fleet.min_effort

    def _enough_for_least_catch(self, least_effort: float) -> float:
        parameters, floor = self._parameters, self._parameters.limits.min_catch
        if not floor or equilibrium_catch(parameters, least_effort) >= floor:
            return least_effort
        efforts = least_effort + (parameters.fleet.max_effort - least_effort) * np.geomspace(1e-4, 1, 400)
        catches = np.array([equilibrium_catch(parameters, effort) for effort in efforts])
        if catches.max() < floor:
            raise InfeasibleError(
                f"limits.min_catch = {floor:g} cannot be kept: no steady catch is above about {catches.max():.4g} "
                f"{parameters.units.biomass}. Lower it."
            )
        enough = float(efforts[np.argmax(catches >= floor)])
        return (1 + 1e-12) * _last_true(
            lambda effort: equilibrium_catch(parameters, effort) < floor, least_effort, enough
        )

    def _last_allowed(self, last: float) -> float:
        """The position just before the first that breaks a limit; `last`, if none does."""

        def is_allowed(position: float) -> bool:
            return self._breach(self.at(position)) is None

        if bounds_in_force(self._parameters.limits):
            for position in np.linspace(0, last, 201):
                if not is_allowed(position):
                    return _last_true(is_allowed, 0.0, position)
        return last

    def _is_alive(self, effort: float) -> bool:
        return self._recruits(effort) >= self._fewest_recruits

    def at(self, position: float) -> Equilibrium:
        effort = self._low + min(position, 1.0) * (self._high - self._low)
        effort = min(effort, self._high)
        recruits, recruit = equilibrium(self._parameters, effort)
        recruits += max(position - 1, 0.0) * (self._fewest_recruits - recruits)
        if position > 1 and not self._parameters.is_linear:
            effort = self._effort_holding(recruits)
            recruit = per_recruit(self._parameters.stock, self._parameters.fleet, effort, recruits)
        totals = recruits * recruit.spawners, recruits * recruit.catch, recruits * recruit.landings
        return Equilibrium(effort, recruits * recruit.numbers, *totals, recruits)

    def _effort_holding(self, recruits: float) -> float:
        from scipy.optimize import brentq

        def surplus(effort: float) -> float:
            ssb = recruits * per_recruit(self._parameters.stock, self._parameters.fleet, effort, recruits).spawners
            return float(self._parameters.stock.recruitment(ssb) - recruits)

        low, high = self._low, min(2 * self._high, self._parameters.fleet.max_effort)
        if surplus(low) <= 0:
            return low
        if surplus(high) >= 0:
            return high
        return float(brentq(surplus, low, high, xtol=1e-15 * high))

    def _recruits(self, effort: float) -> float:
        return equilibrium(self._parameters, effort)[0]

    def _breach(self, state: Equilibrium) -> str | None:
        for bound, level in bounds_in_force(self._parameters.limits).items():
            value = getattr(state, bound.total)
            if bound.sign * (value - level) > 0:
                amount = f"{value:.6g} {self._parameters.units.biomass}"
                return f"limits.{bound.key} = {level:g} cannot be kept: {_TOTALS[bound.total]} is {amount}"
        return None

    def _refuse_if_none_is_allowed(self) -> None:
        if not self._is_alive(self._low):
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
