"""Price against the weight of a fish, and against the size of the catch."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from optfish.common.aliases import Numeric
from optfish.common.declaration import setting
from optfish.common.errors import InputError

from .algebra import exp, maximum, minimum
from .base import Curve

_PRICE = "{money} / {biomass}"
_MASSES = {"g": "g", "gram": "g", "kg": "kg", "kilogram": "kg", "t": "t", "tonne": "t", "ton": "t"}


class ConstantPrice(Curve):
    """price = level

    Examples
    --------
    >>> round(float(curves.ConstantPrice(level=2)(1.5)), 2)
    2.0
    """

    model: Literal["constant"] = "constant"
    level: float = setting("the price of fish of any weight", _PRICE, ge=0)

    def __call__(self, weight: Numeric) -> Numeric:
        return self.level + 0 * weight


class LinearPrice(Curve):
    """price = level + strength slope (weight - pivot) / pivot, kept between floor and cap

    Examples
    --------
    >>> round(float(curves.LinearPrice(level=2, slope=1, pivot=0.5)(1)), 2)
    3.0
    """

    model: Literal["linear"] = "linear"
    level: float = setting("the price of a fish of the pivot weight", _PRICE, ge=0)
    slope: float = setting("what the price gains when weight doubles from the pivot", _PRICE)
    pivot: float = setting("a typical weight", "{weight}", gt=0)
    strength: float = setting("multiplies the slope: 0 is a flat price", default=1.0)
    floor: float | None = setting("the lowest price; without it, small fish can cost money", _PRICE, default=None)
    cap: float | None = setting("the highest price", _PRICE, default=None)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"the floor, {self.floor:g}, is above the cap, {self.cap:g}. Swap or change them.")
        return self

    def __call__(self, weight: Numeric) -> Numeric:
        price = self.level + self.strength * self.slope * (weight - self.pivot) / self.pivot
        price = price if self.floor is None else maximum(price, self.floor)
        return price if self.cap is None else minimum(price, self.cap)

    def breaks(self) -> tuple[float, ...]:
        rise = self.strength * self.slope
        return tuple(
            self.pivot * (1 + (end - self.level) / rise) for end in (self.floor, self.cap) if end is not None and rise
        )


class WeightClasses(Curve):
    """One price for each class of weight. A fish exactly on a boundary is in the heavier class.

    Examples
    --------
    >>> round(float(curves.WeightClasses(boundaries=[1], prices=[2, 3])(1)), 2)
    3.0
    """

    model: Literal["weight_classes"] = "weight_classes"
    boundaries: tuple[PositiveFloat, ...] = setting("the weights between the classes, rising", "{weight}")
    prices: tuple[NonNegativeFloat, ...] = setting("from the lightest class up: one more than boundaries", _PRICE)

    @model_validator(mode="after")
    def _matched(self) -> Self:
        if len(self.prices) != len(self.boundaries) + 1:
            count = len(self.boundaries)
            raise ValueError(f"{count} boundaries make {count + 1} classes, but there are {len(self.prices)} prices.")
        if any(light >= heavy for light, heavy in pairwise(self.boundaries)):
            raise ValueError("the boundaries must rise. Sort them, and their prices with them.")
        return self

    def __call__(self, weight: Numeric) -> Numeric:
        return np.array(self.prices)[np.searchsorted(self.boundaries, weight, side="right")]

    def breaks(self) -> tuple[float, ...]:
        return self.boundaries


class WeibullPrice(Curve):
    """price = level (1 - exp(-((weight - threshold) / scale)^shape)), and 0 under the threshold

    Examples
    --------
    >>> round(float(curves.WeibullPrice(level=4, threshold=0, scale=1, shape=1)(1)), 2)
    2.53
    """

    model: Literal["weibull"] = "weibull"
    level: float = setting("what the price approaches", _PRICE, ge=0)
    threshold: float = setting("the lightest fish that is worth anything", "{weight}", default=0.0, ge=0)
    scale: float = setting("this far above it, the price is 63% of its level", "{weight}", gt=0)
    shape: float = setting("under 1, the price rises most steeply at first", gt=0, le=20)
    per: Literal["kg", "g", "t"] | None = setting("what the price is for; refused if [units] differ", default=None)
    weight_unit: Literal["kg", "g", "t"] | None = setting("of threshold and scale; likewise", default=None)

    def check_units(self, place: str, biomass: str, weight: str) -> None:
        """Nothing is converted, so a curve in other units would give a wrong answer."""
        for key, label in ("per", biomass), ("weight_unit", weight):
            stated, needed = getattr(self, key), _MASSES.get(label.strip().lower().removesuffix("s"))
            if stated and needed and stated != needed:
                raise InputError(
                    f'{place}.{key} is "{stated}", and this problem needs "{needed}". Estimate the curve again with '
                    f'{key} = "{needed}", or convert its numbers and that key.'
                )

    def __call__(self, weight: Numeric) -> Numeric:
        return self.level * (1 - exp(-((maximum(weight - self.threshold, 0.0) / self.scale) ** self.shape)))

    def breaks(self) -> tuple[float, ...]:
        """Just above the threshold the slope is all but infinite, which a grid must be told of too."""
        near = self.threshold * (1 + np.append(0.0, np.geomspace(1e-6, 0.3, 24) if self.shape < 1 else []))
        return tuple(near.tolist()) if self.threshold else ()


class LinearDemand(Curve):
    """Every price is multiplied by 1 - flexibility (catch / reference_catch - 1)

    Examples
    --------
    >>> round(float(curves.LinearDemand(flexibility=0.5, reference_catch=100)(120)), 2)
    0.9
    """

    model: Literal["linear"] = "linear"
    reference_catch: float = setting("the yearly catch at which prices are as given", "{biomass}", gt=0)
    flexibility: float = setting("the % by which prices fall when that catch rises by 1%", ge=0)

    def __call__(self, catch: Numeric) -> Numeric:
        return 1 - self.flexibility * (catch / self.reference_catch - 1)

    def mean_up_to(self, catch: Numeric) -> Numeric:
        """The area under the curve up to this catch, over the catch: what buyers would pay for each unit at most."""
        return self(catch / 2)


class IsoelasticDemand(Curve):
    """Every price is multiplied by ((catch / reference_catch + 1e-6) / (1 + 1e-6))^-flexibility

    Examples
    --------
    >>> round(float(curves.IsoelasticDemand(flexibility=0.5, reference_catch=100)(400)), 2)
    0.5
    """

    model: Literal["isoelastic"] = "isoelastic"
    reference_catch: float = setting("the yearly catch at which prices are as given", "{biomass}", gt=0)
    flexibility: float = setting("the % by which prices fall when the catch rises by 1%", ge=0, lt=1)

    def __call__(self, catch: Numeric) -> Numeric:
        # The small shift keeps the price finite when nothing is caught.
        return ((catch / self.reference_catch + 1e-6) / (1 + 1e-6)) ** -self.flexibility

    def mean_up_to(self, catch: Numeric) -> Numeric:
        """The area under the curve up to this catch, over the catch. It is that of the curve without the shift."""
        return self(catch) / (1 - self.flexibility)
