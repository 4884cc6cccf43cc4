"""The life of one recruit under a steady effort, and the equilibrium that follows from it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.curves.recruitment import Recruitment

if TYPE_CHECKING:
    from .fleet import CatchParameters
    from .parameters import AgeStructuredParameters
    from .stock import LifeHistory


class PerRecruit(NamedTuple):
    numbers: Floats  # at the start of each age
    caught: Floats  # fish of each age
    spawners: float  # biomass
    catch: float  # biomass
    landings: float  # biomass


def is_linear(life: "LifeHistory", fleet: "CatchParameters") -> bool:
    """Whether the life of one recruit is the same however many there are."""
    return fleet.stock_elasticity is None and life.condition is None


def per_recruit(life: "LifeHistory", fleet: "CatchParameters", effort: float, recruits: float = 1.0) -> PerRecruit:
    """The number of recruits matters only to Cobb-Douglas, and to weights that depend on numbers."""
    if fleet.stock_elasticity is None:
        fishing_mortality = effort * fleet.selectivity
        numbers, caught = _baranov(life, fishing_mortality)
        spawners = numbers * np.exp(-life.f_before_spawning * fishing_mortality)
    else:
        numbers, caught = _cobb_douglas(life, fleet, effort, recruits)
        spawners = numbers - life.f_before_spawning * caught
    weighed_catch = life.at_usual_weight(caught, recruits * numbers)
    return PerRecruit(
        numbers=numbers,
        caught=caught,
        spawners=float(life.at_usual_weight(spawners, recruits * numbers) @ life.spawning_weight),
        catch=float(weighed_catch @ fleet.catch_weight),
        landings=float(weighed_catch @ fleet.landed_weight),
    )


def _baranov(life: "LifeHistory", fishing_mortality: Floats) -> tuple[Floats, Floats]:
    mortality = fishing_mortality + life.natural_mortality
    dying = -np.expm1(-mortality)
    numbers = np.exp(-np.concatenate([[0.0], np.cumsum(mortality[:-1])]))
    if life.plus_group:
        numbers[-1] /= dying[-1]
    share_of_deaths = np.divide(fishing_mortality, mortality, out=np.zeros_like(mortality), where=mortality > 0)
    return numbers, numbers * dying * share_of_deaths


def _cobb_douglas(
    life: "LifeHistory", fleet: "CatchParameters", effort: float, recruits: float
) -> tuple[Floats, Floats]:
    """Each pass settles at least one more age. The plus group is solved for at the last pass's shares."""
    assert fleet.stock_elasticity is not None
    intensity = fleet.selectivity * effort**fleet.effort_elasticity
    shares = np.zeros(len(life.ages))
    numbers = np.zeros(len(life.ages))
    for _ in range(len(life.ages) + 500):
        previous = numbers
        survival = (1 - shares) * np.exp(-life.natural_mortality)
        numbers = np.append(1.0, np.cumprod(survival[:-1]))
        if life.plus_group:
            numbers[-1] /= 1 - survival[-1]
        biomass = life.at_usual_weight(recruits * numbers, recruits * numbers) * life.weight
        shares = rounded_cap(intensity * (biomass + 1e-100) ** (fleet.stock_elasticity - 1))
        if (np.abs(numbers - previous) <= 1e-14 * numbers).all():
            break
    return numbers, shares * numbers


def equilibrium(parameters: "AgeStructuredParameters", effort: float) -> tuple[float, PerRecruit]:
    """The most recruits that just replace themselves under this effort, or 0; and the life of each.

    An equilibrium lies in the long run, so it has the values of the horizon's last year.
    """
    parameters = parameters.last_year
    stock = parameters.stock
    return equilibrium_on_curve(stock, parameters.fleet, stock.recruitment, effort, guess=stock.unfished[0])


def equilibrium_on_curve(
    life: "LifeHistory", fleet: "CatchParameters", curve: Recruitment, effort: float, guess: float | None = None
) -> tuple[float, PerRecruit]:
    """As `equilibrium`, for a stock whose record is not complete. A search starts from the `guess` of recruits."""
    if is_linear(life, fleet):
        recruit = per_recruit(life, fleet, effort)
        return curve.equilibrium(recruit.spawners), recruit

    def surplus(recruits: float) -> float:
        return curve.equilibrium(per_recruit(life, fleet, effort, recruits).spawners) - recruits

    if guess is None:
        guess = curve.equilibrium(per_recruit(life, fleet, 0.0).spawners)
    recruits = _fixed_point(surplus, guess)
    return recruits, per_recruit(life, fleet, effort, recruits if 0 < recruits < math.inf else 1.0)


def _fixed_point(surplus: Callable[[float], float], recruits: float) -> float:
    """Adds the surplus to the recruits until it vanishes. If it changes sign, the root in between is taken."""
    change = surplus(recruits) if 0 < recruits < math.inf else 0.0
    for _ in range(300):
        if not abs(change) > 1e-13 * recruits or not 0 < recruits + change < math.inf:
            break
        next_change = surplus(recruits + change)
        if next_change * change < 0:
            from scipy.optimize import brentq

            low, high = sorted([recruits, recruits + change])
            return float(brentq(surplus, low, high, xtol=1e-14 * recruits))
        recruits += change
        change = next_change
    return float(recruits + change)
