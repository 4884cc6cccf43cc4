"""The growth of a stock, per unit of itself and of its growth rate, against u = biomass / capacity."""

from typing import Literal

from optfish.common.aliases import Numeric
from optfish.common.declaration import setting

from .algebra import log
from .base import Curve


class LogisticGrowth(Curve):
    """growth = growth_rate biomass (1 - u), where u = biomass / capacity

    Examples
    --------
    >>> round(float(curves.LogisticGrowth()(0.25)), 2)
    0.75
    """

    model: Literal["logistic"] = "logistic"

    def __call__(self, u: Numeric) -> Numeric:
        return 1 - u


class Fox(Curve):
    """growth = -growth_rate biomass ln(u)

    Examples
    --------
    >>> round(float(curves.Fox()(0.25)), 2)
    1.39
    """

    model: Literal["fox"] = "fox"

    def __call__(self, u: Numeric) -> Numeric:
        return -log(u)


class PellaTomlinson(Curve):
    """growth = growth_rate biomass (1 - u^shape) / shape

    Examples
    --------
    >>> round(float(curves.PellaTomlinson(shape=2)(0.5)), 2)
    0.38
    """

    model: Literal["pella_tomlinson"] = "pella_tomlinson"
    shape: float = setting("1 is the logistic curve, and towards 0 it becomes Fox's", ge=1e-3, le=20)

    def __call__(self, u: Numeric) -> Numeric:
        return (1 - u**self.shape) / self.shape
