"""Growth, weight, maturity and selectivity."""

from typing import Literal

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.declaration import setting

from .algebra import exp, is_symbolic
from .base import Curve, Measure


class VonBertalanffy(Curve):
    """length = asymptotic_length (1 - exp(-k (age - t0)))

    Examples
    --------
    >>> round(float(curves.VonBertalanffy(asymptotic_length=100, k=0.2)(5)), 2)
    63.21
    """

    model: Literal["von_bertalanffy"] = "von_bertalanffy"
    asymptotic_length: float = setting("the length that old fish approach", "length", gt=0)
    k: float = setting("the growth rate", "1 / year", gt=0)
    t0: float = setting("the age at length zero", "years", default=0.0)

    def __call__(self, age: Numeric) -> Numeric:
        return self.asymptotic_length * (1 - exp(-self.k * (age - self.t0)))


class Allometric(Curve):
    """weight = coefficient length^exponent

    Examples
    --------
    >>> round(float(curves.Allometric(coefficient=0.01, exponent=3)(10)), 2)
    10.0
    """

    model: Literal["allometric"] = "allometric"
    coefficient: float = setting("the weight at length 1", "{weight}", gt=0)
    exponent: float = setting("usually near 3", gt=0, le=10)

    def __call__(self, length: Numeric) -> Numeric:
        return self.coefficient * length**self.exponent


class Logistic(Curve):
    """1 / (1 + exp(-(x - midpoint) / width))

    Examples
    --------
    >>> round(float(curves.Logistic(midpoint=4, width=1)(4)), 2)
    0.5
    """

    model: Literal["logistic"] = "logistic"
    midpoint: float = setting("where the curve is one half", "as x")
    width: float = setting("the curve rises from 0.5 to 0.73 over this", "as x", gt=0)
    of: Measure = setting("what x is", default="age")

    def __call__(self, x: Numeric) -> Numeric:
        rise = (x - self.midpoint) / self.width
        return 1 / (1 + exp(-rise if is_symbolic(rise) else np.minimum(-rise, 700.0)))


class Power(Curve):
    """(x / reference)^exponent

    Examples
    --------
    >>> round(float(curves.Power(reference=10, exponent=2)(5)), 2)
    0.25
    """

    model: Literal["power"] = "power"
    reference: float = setting("where the curve is 1", "as x", gt=0)
    exponent: float = setting("how steeply it rises", ge=0, le=50)
    of: Measure = setting("what x is", default="length")

    def __call__(self, x: Numeric) -> Numeric:
        return (x / self.reference) ** self.exponent


class Saturating(Curve):
    """level x^exponent / (x^exponent + half^exponent)

    Examples
    --------
    >>> round(float(curves.Saturating(level=8, half=2, exponent=1)(2)), 2)
    4.0
    """

    model: Literal["saturating"] = "saturating"
    half: float = setting("where the curve is half its level", "as x", gt=0)
    exponent: float = setting("how steeply it rises", default=1.0, gt=0, le=20)
    level: float = setting("what it approaches", default=1.0, ge=0)

    def __call__(self, x: Numeric) -> Numeric:
        rise = (x / self.half) ** self.exponent
        return self.level * rise / (1 + rise)


class KnifeEdge(Curve):
    """0 below first_age, and 1 from it on

    Examples
    --------
    >>> round(float(curves.KnifeEdge(first_age=3)(3)), 2)
    1.0
    """

    model: Literal["knife_edge"] = "knife_edge"
    first_age: int = setting("the first age at which the curve is 1", "years", ge=0)

    def __call__(self, age: Numeric) -> Numeric:
        return np.greater_equal(age, self.first_age) * 1.0
