"""The curves that the sections common to several kinds of problem can hold."""

import math
from typing import TYPE_CHECKING, Annotated

from pydantic import PlainValidator

from optfish import curves
from optfish.common.aliases import Annotation, Data
from optfish.curves.base import Curve, one_of


def whole_or(*words: str, low: int = 0) -> Annotation:
    """The type of a key that is a whole number or one of these words."""

    def read(value: Data) -> Data:
        if value in words:
            return value
        if not isinstance(value, int | float) or not low <= value <= 1000 or value != int(value):
            raise ValueError(f"must be a whole number from {low}, or " + " or ".join(f'"{word}"' for word in words))
        return int(value)

    return Annotated[int | str, PlainValidator(read)]


def _level(value: Data) -> Data:
    if value != "best" and not (isinstance(value, int | float) and 0 <= value < math.inf):
        raise ValueError('must be a number of at least 0, or "best"')
    return value if value == "best" else float(value)


Level = Annotated[float | str, PlainValidator(_level)]

if TYPE_CHECKING:
    GrowthCurve = curves.FromTable | Curve
    WeightCurve = curves.FromTable | Curve
    PriceCurve = curves.FromTable | Curve
    DemandCurve = Curve
else:
    DemandCurve = one_of(curves.LinearDemand, curves.IsoelasticDemand)
    GrowthCurve = one_of(curves.FromTable, curves.VonBertalanffy)
    WeightCurve = one_of(curves.FromTable, curves.Allometric, curves.Polynomial)
    PriceCurve = one_of(
        curves.FromTable,
        curves.ConstantPrice,
        curves.LinearPrice,
        curves.WeightClasses,
        curves.WeibullPrice,
        curves.Polynomial,
        curves.Saturating,
    )
