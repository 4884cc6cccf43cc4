"""The life of one recruit under a steady effort, and the equilibrium that follows from it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from .life_table import LifeTable


class PerRecruit(NamedTuple):
    numbers: Floats  # at the start of each age
    caught: Floats  # fish of each age
    spawners: float  # biomass
    catch: float  # biomass


def per_recruit(life: "LifeTable", effort: float) -> PerRecruit:
    fishing = effort * life.selectivity
    total = fishing + life.natural_mortality
    dying = -np.expm1(-total)
    numbers = np.exp(-np.concatenate([[0.0], np.cumsum(total[:-1])]))
    if life.plus_group:
        numbers[-1] /= dying[-1]
    caught = numbers * dying * np.divide(fishing, total, out=np.zeros_like(total), where=total > 0)
    at_spawning = numbers * np.exp(-life.f_before_spawning * fishing - life.m_before_spawning * life.natural_mortality)
    return PerRecruit(numbers, caught, float(at_spawning @ (life.weight * life.maturity)), float(caught @ life.weight))
