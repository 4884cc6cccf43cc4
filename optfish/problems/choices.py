"""The curves that the sections common to several kinds of problem can hold."""

from typing import TYPE_CHECKING, Any

from .. import curves
from ..curves.base import one_of

if TYPE_CHECKING:
    GrowthCurve = Any
    WeightCurve = Any
    PriceCurve = Any
    DemandCurve = Any
else:
    DemandCurve = one_of(curves.LinearDemand, curves.IsoelasticDemand)
    GrowthCurve = one_of(curves.FromTable, curves.VonBertalanffy)
    WeightCurve = one_of(curves.FromTable, curves.Allometric, curves.Polynomial)
    PriceCurve = one_of(
        curves.FromTable,
        curves.ConstantPrice,
        curves.LinearPrice,
        curves.WeightClasses,
        curves.Polynomial,
        curves.Saturating,
    )
