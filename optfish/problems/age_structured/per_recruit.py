"""The life of one recruit under a steady effort, and the equilibrium that follows from it."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.curves.recruitment import Recruitment

if TYPE_CHECKING:
    from .life_table import LifeTable


class PerRecruit(NamedTuple):
    numbers: Floats  # at the start of each age
    caught: Floats  # fish of each age
    spawners: float  # biomass
    catch: float  # biomass
    landings: float  # biomass


def per_recruit(life: "LifeTable", effort: float, recruits: float = 1.0) -> PerRecruit:
    """The number of recruits matters only to Cobb-Douglas, and to weights that depend on numbers."""
    if life.stock_elasticity is None:
        fishing = effort * life.selectivity
        total = fishing + life.natural_mortality
        dying = -np.expm1(-total)
        numbers = np.exp(-np.concatenate([[0.0], np.cumsum(total[:-1])]))
        if life.plus_group:
            numbers[-1] /= dying[-1]
        caught = numbers * dying * np.divide(fishing, total, out=np.zeros_like(total), where=total > 0)
        spawning = numbers * np.exp(-life.f_before_spawning * fishing)
    else:
        numbers, caught = _cobb_douglas(life, effort, recruits)
        spawning = numbers - life.f_before_spawning * caught
    spawning, heavy = (life.at_usual_weight(fish, recruits * numbers) for fish in (spawning, caught))
    totals = spawning @ life.spawning_weight, heavy @ life.catch_weight, heavy @ life.landed_weight
    return PerRecruit(numbers, caught, *map(float, totals))


def _cobb_douglas(life: "LifeTable", effort: float, recruits: float) -> tuple[Floats, Floats]:
    """Each pass settles at least one more age. The plus group is solved for at the last pass's shares."""
    assert life.stock_elasticity is not None
    reach = life.selectivity * effort**life.effort_elasticity
    shares, numbers = np.zeros(len(life.ages)), np.zeros(len(life.ages))
    for _ in range(len(life.ages) + 500):
        surviving, before = (1 - shares) * np.exp(-life.natural_mortality), numbers
        numbers = np.append(1.0, np.cumprod(surviving[:-1]))
        numbers[-1] /= 1 - life.plus_group * surviving[-1]
        biomass = life.at_usual_weight(recruits * numbers, recruits * numbers) * life.weight
        shares = rounded_cap(reach * (biomass + 1e-100) ** (life.stock_elasticity - 1))
        if (np.abs(numbers - before) <= 1e-14 * numbers).all():
            break
    return numbers, shares * numbers


def equilibrium(life: "LifeTable", curve: Recruitment, effort: float) -> tuple[float, PerRecruit]:
    """The most recruits that just replace themselves under this effort, or 0; and the life of each."""
    if life.linear:
        recruit = per_recruit(life, effort)
        return curve.equilibrium(recruit.spawners), recruit

    def surplus(recruits: float) -> float:
        return curve.equilibrium(per_recruit(life, effort, recruits).spawners) - recruits

    recruits = life.unfished[0] if len(life.unfished) else curve.equilibrium(per_recruit(life, 0.0).spawners)
    change = surplus(recruits) if 0 < recruits < math.inf else 0.0
    for _ in range(300):
        if not abs(change) > 1e-13 * recruits or not 0 < recruits + change < math.inf:
            break
        if (following := surplus(recruits + change)) * change < 0:
            from scipy.optimize import brentq

            low, high = sorted([recruits, recruits + change])
            recruits, change = brentq(surplus, low, high, xtol=1e-14 * recruits), 0.0
        else:
            recruits, change = recruits + change, following
    recruits = float(recruits + change)
    return recruits, per_recruit(life, effort, recruits if 0 < recruits < math.inf else 1.0)
