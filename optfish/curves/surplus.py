"""The growth of a stock, per unit of itself and of its growth rate, against u = biomass / capacity."""

from typing import Any, Literal

from optfish.common.declaration import setting

from .algebra import log
from .base import Curve


class LogisticGrowth(Curve):
    """growth = growth_rate biomass (1 - u), where u = biomass / capacity"""

    model: Literal["logistic"] = "logistic"

    def __call__(self, u: Any) -> Any:
        return 1 - u


class Fox(Curve):
    """growth = -growth_rate biomass ln(u)"""

    model: Literal["fox"] = "fox"

    def __call__(self, u: Any) -> Any:
        return -log(u)


class PellaTomlinson(Curve):
    """growth = growth_rate biomass (1 - u^shape) / shape"""

    model: Literal["pella_tomlinson"] = "pella_tomlinson"
    shape: float = setting("1 is the logistic curve, and towards 0 it becomes Fox's", ge=1e-3, le=20)

    def __call__(self, u: Any) -> Any:
        return (1 - u**self.shape) / self.shape
