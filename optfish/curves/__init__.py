"""The curves of biology and economics. Each is written once, for floats, arrays and Pyomo expressions."""

from .algebra import exp, log
from .base import Custom, FromTable, Polynomial
from .biology import Allometric, KnifeEdge, Logistic, Power, VonBertalanffy
from .economics import ConstantPrice, IsoelasticDemand, LinearDemand, LinearPrice, WeightClasses
from .recruitment import BevertonHolt, ConstantRecruitment, CustomRecruitment, HockeyStick, Ricker

__all__ = [
    "Allometric",
    "BevertonHolt",
    "ConstantPrice",
    "ConstantRecruitment",
    "Custom",
    "CustomRecruitment",
    "FromTable",
    "HockeyStick",
    "IsoelasticDemand",
    "KnifeEdge",
    "LinearDemand",
    "LinearPrice",
    "Logistic",
    "Polynomial",
    "Power",
    "Ricker",
    "VonBertalanffy",
    "WeightClasses",
    "exp",
    "log",
]
