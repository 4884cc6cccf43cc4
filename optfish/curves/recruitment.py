"""Recruits against spawning biomass, S."""

import math
from functools import reduce
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import ValidationError, model_validator

from optfish.common.aliases import Numeric
from optfish.common.declaration import setting
from optfish.common.errors import InputError

from .algebra import exp, minimum
from .base import Curve, Custom

_PER_BIOMASS = "{numbers} / {biomass}"
_STEEPNESS = "the recruits at 20% of the unfished spawning biomass, over the unfished recruits"
_UNFISHED_RECRUITS = "the recruits each year in equilibrium without fishing, R0"


class Recruitment(Curve):
    lag: int | None = setting(
        "from spawning to recruitment; by default the youngest age, and at least 1", "years", default=None, ge=1, le=50
    )
    gives: Literal["mean", "median"] | None = setting(
        "which of the two the curve is under lognormal noise; by default the mean", default=None
    )

    def pieces(self, ssb: Numeric) -> tuple[Numeric, ...]:
        """Smooth curves whose least is this one."""
        return (self(ssb),)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        """The most recruits that just replace themselves; 0 if none do."""
        raise NotImplementedError

    def never_falls(self) -> bool:
        """Whether more spawners are known never to give fewer recruits."""
        return True

    def needs_the_stock(self) -> bool:
        """Whether `with_coefficients` must be called before the curve is used."""
        return False

    def stated_unfished_recruits(self) -> float | None:
        return None

    def with_coefficients(self, spawners_per_recruit: float) -> "Recruitment":
        """The same curve stated by a and b, for a stock with these unfished spawners per recruit."""
        return self


class ConstantRecruitment(Recruitment):
    """recruits = a

    Examples
    --------
    >>> round(float(curves.ConstantRecruitment(a=50)(10)), 2)
    50.0
    """

    model: Literal["constant"] = "constant"
    a: float = setting("recruits each year", "{numbers}", gt=0)

    def __call__(self, ssb: Numeric) -> Numeric:
        return self.a + 0 * ssb

    def equilibrium(self, spawners_per_recruit: float) -> float:
        return self.a


class SteepnessCurve(Recruitment):
    """A curve that is stated either by a and b, or by its steepness and unfished recruits."""

    if TYPE_CHECKING:  # each curve declares these itself, with its own meanings and ranges
        a: float | None
        b: float | None
        steepness: float | None
        unfished_recruits: float | None

    @model_validator(mode="after")
    def _stated_one_way(self) -> Self:
        coefficients = {"a": self.a, "b": self.b}
        by_steepness = {"steepness": self.steepness, "unfished_recruits": self.unfished_recruits}
        begun = [keys for keys in (coefficients, by_steepness) if any(value is not None for value in keys.values())]
        if len(begun) != 1:
            raise ValueError("give either a and b, or steepness and unfished_recruits.")
        for key, value in begun[0].items():
            if value is None:
                raise ValidationError.from_exception_data("", [{"type": "missing", "loc": (key,), "input": None}])
        return self

    def coefficients(self) -> tuple[float, float]:
        if self.a is None or self.b is None:
            raise InputError(
                "a curve stated by steepness depends on the stock's unfished spawners per recruit. Put it in a "
                "problem, or call its with_coefficients(spawners_per_recruit)."
            )
        return self.a, self.b

    def stated_unfished_recruits(self) -> float | None:
        return self.unfished_recruits


class BevertonHolt(SteepnessCurve):
    """recruits = a S / (b + S)

    Give a and b, or steepness and unfished_recruits. Steepness 1, like b = 0, is constant recruitment.

    Examples
    --------
    >>> round(float(curves.BevertonHolt(a=100, b=10)(10)), 2)
    50.0
    """

    model: Literal["beverton_holt"] = "beverton_holt"
    a: float | None = setting("the most recruits", "{numbers}", default=None, gt=0)
    b: float | None = setting("the spawning biomass that gives half of them", "{biomass}", default=None, ge=0)
    steepness: float | None = setting(_STEEPNESS, default=None, gt=0.2, le=1)
    unfished_recruits: float | None = setting(_UNFISHED_RECRUITS, "{numbers}", default=None, gt=0)

    def __call__(self, ssb: Numeric) -> Numeric:
        a, b = self.coefficients()
        return a * ssb / (b + ssb)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        a, b = self.coefficients()
        return a - b / spawners_per_recruit if a * spawners_per_recruit > b else 0.0

    def with_coefficients(self, spawners_per_recruit: float) -> Recruitment:
        """a = 4 h R0 / (5 h - 1) and b = S0 (1 - h) / (5 h - 1), for steepness h and unfished R0 and S0."""
        if self.steepness is None or self.unfished_recruits is None:
            a, b = self.coefficients()
        else:
            steepness, unfished_ssb = self.steepness, self.unfished_recruits * spawners_per_recruit
            a = 4 * steepness * self.unfished_recruits / (5 * steepness - 1)
            b = unfished_ssb * (1 - steepness) / (5 * steepness - 1)
        if b == 0:
            return ConstantRecruitment(a=a, lag=self.lag, gives=self.gives)
        return BevertonHolt(a=a, b=b, lag=self.lag, gives=self.gives)

    def needs_the_stock(self) -> bool:
        return self.steepness is not None or self.b == 0


class Ricker(SteepnessCurve):
    """recruits = a S exp(-b S)

    Give a and b, or steepness and unfished_recruits. The curve is humped, so its steepness may exceed 1.

    Examples
    --------
    >>> round(float(curves.Ricker(a=10, b=0.1)(10)), 2)
    36.79
    """

    model: Literal["ricker"] = "ricker"
    a: float | None = setting("recruits per spawning biomass in a small stock", _PER_BIOMASS, default=None, gt=0)
    b: float | None = setting(
        "1 over the spawning biomass that gives most recruits", "1 / {biomass}", default=None, gt=0
    )
    steepness: float | None = setting(_STEEPNESS, default=None, gt=0.2, le=1000)
    unfished_recruits: float | None = setting(_UNFISHED_RECRUITS, "{numbers}", default=None, gt=0)

    def __call__(self, ssb: Numeric) -> Numeric:
        a, b = self.coefficients()
        return a * ssb * exp(-b * ssb)

    def equilibrium(self, spawners_per_recruit: float) -> float:
        a, b = self.coefficients()
        growth = a * spawners_per_recruit
        return math.log(growth) / (b * spawners_per_recruit) if growth > 1 else 0.0

    def never_falls(self) -> bool:
        return False

    def with_coefficients(self, spawners_per_recruit: float) -> Recruitment:
        """a = (5 h)^1.25 R0 / S0 and b = 1.25 log(5 h) / S0, for steepness h and unfished R0 and S0."""
        if self.steepness is None or self.unfished_recruits is None:
            return self
        compensation = 1.25 * math.log(5 * self.steepness)
        a = math.exp(compensation) / spawners_per_recruit
        b = compensation / (self.unfished_recruits * spawners_per_recruit)
        return Ricker(a=a, b=b, lag=self.lag, gives=self.gives)

    def needs_the_stock(self) -> bool:
        return self.steepness is not None


class HockeyStick(Recruitment):
    """recruits = min(a S, b)

    Examples
    --------
    >>> round(float(curves.HockeyStick(a=2, b=50)(10)), 2)
    20.0
    """

    model: Literal["hockey_stick"] = "hockey_stick"
    a: float = setting("recruits per spawning biomass in a small stock", _PER_BIOMASS, gt=0)
    b: float = setting("the most recruits", "{numbers}", gt=0)

    def __call__(self, ssb: Numeric) -> Numeric:
        return reduce(minimum, self.pieces(ssb))

    def pieces(self, ssb: Numeric) -> tuple[Numeric, ...]:
        return self.a * ssb, self.b

    def equilibrium(self, spawners_per_recruit: float) -> float:
        return self.b if self.a * spawners_per_recruit >= 1 else 0.0


class CustomRecruitment(Custom, Recruitment):
    """A smooth function of your own, from spawning biomass to recruits.

    Examples
    --------
    >>> curves.CustomRecruitment(function=lambda ssb: 100 * ssb**0.5)(4.0)
    200.0
    """

    def equilibrium(self, spawners_per_recruit: float) -> float:
        from scipy.optimize import brentq

        def surplus(recruits: Numeric) -> Numeric:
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
