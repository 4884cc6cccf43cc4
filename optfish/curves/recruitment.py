"""Recruits against spawning biomass, S."""

import math
from functools import reduce
from typing import Any, Literal

import numpy as np

from ..declaration import setting
from .algebra import exp, minimum
from .base import Curve, Custom

_PER_BIOMASS = "{numbers} / {biomass}"


class Recruitment(Curve):
    lag: int | None = setting(
        "from spawning to recruitment; by default the youngest age, and at least 1", "years", default=None, ge=1, le=50
    )
    gives: Literal["mean", "median"] | None = setting(
        "which of the two the curve is under lognormal noise; by default the mean", default=None
    )

    def pieces(self, ssb: Any) -> tuple[Any, ...]:
        """Smooth curves whose least is this one."""
        return (self(ssb),)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        """The most recruits that just replace themselves; 0 if none do."""
        raise NotImplementedError

    def never_falls(self) -> bool:
        """Whether more spawners are known never to give fewer recruits."""
        return True


class ConstantRecruitment(Recruitment):
    """recruits = a"""

    model: Literal["constant"] = "constant"
    a: float = setting("recruits each year", "{numbers}", gt=0)

    def __call__(self, ssb: Any) -> Any:
        return self.a + 0 * ssb

    def equilibrium(self, spawners_per_recruit: float) -> float:
        return self.a


class BevertonHolt(Recruitment):
    """recruits = a S / (b + S)"""

    model: Literal["beverton_holt"] = "beverton_holt"
    a: float = setting("the most recruits", "{numbers}", gt=0)
    b: float = setting("the spawning biomass that gives half of them", "{biomass}", gt=0)

    def __call__(self, ssb: Any) -> Any:
        return self.a * ssb / (self.b + ssb)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        return self.a - self.b / spawners_per_recruit if self.a * spawners_per_recruit > self.b else 0.0


class Ricker(Recruitment):
    """recruits = a S exp(-b S)"""

    model: Literal["ricker"] = "ricker"
    a: float = setting("recruits per spawning biomass in a small stock", _PER_BIOMASS, gt=0)
    b: float = setting("1 over the spawning biomass that gives most recruits", "1 / {biomass}", gt=0)

    def __call__(self, ssb: Any) -> Any:
        return self.a * ssb * exp(-self.b * ssb)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        growth = self.a * spawners_per_recruit
        return math.log(growth) / (self.b * spawners_per_recruit) if growth > 1 else 0.0

    def never_falls(self) -> bool:
        return False


class HockeyStick(Recruitment):
    """recruits = min(a S, b)"""

    model: Literal["hockey_stick"] = "hockey_stick"
    a: float = setting("recruits per spawning biomass in a small stock", _PER_BIOMASS, gt=0)
    b: float = setting("the most recruits", "{numbers}", gt=0)

    def __call__(self, ssb: Any) -> Any:
        return reduce(minimum, self.pieces(ssb))

    def pieces(self, ssb: Any) -> tuple[Any, ...]:
        return self.a * ssb, self.b

    def equilibrium(self, spawners_per_recruit: float) -> float:
        return self.b if self.a * spawners_per_recruit >= 1 else 0.0


class CustomRecruitment(Custom, Recruitment):
    """A smooth function of your own, from spawning biomass to recruits."""

    def equilibrium(self, spawners_per_recruit: float) -> float:
        from scipy.optimize import brentq

        def surplus(recruits: Any) -> Any:
            return self(recruits * spawners_per_recruit) / recruits - 1

        trials = np.geomspace(1e-20, 1e30, 1001)
        with np.errstate(all="ignore"):
            growing = np.flatnonzero(surplus(trials) > 0)
        if not len(growing):
            return 0.0
        if growing[-1] == len(trials) - 1:
            return math.inf
        low, high = trials[growing[-1] : growing[-1] + 2]
        return float(brentq(lambda recruits: surplus(np.array([recruits]))[0], low, high, xtol=1e-15 * low))

    def never_falls(self) -> bool:
        return False
