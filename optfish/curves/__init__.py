"""The curves of biology and economics. Each is written once, for floats, arrays and Pyomo expressions."""

from .algebra import exp, log
from .base import Custom, FromTable, Polynomial
from .biology import Allometric, KnifeEdge, Logistic, Power, Saturating, VonBertalanffy
from .economics import ConstantPrice, IsoelasticDemand, LinearDemand, LinearPrice, WeibullPrice, WeightClasses
from .recruitment import BevertonHolt, ConstantRecruitment, CustomRecruitment, HockeyStick, Ricker
from .surplus import Fox, LogisticGrowth, PellaTomlinson

__all__ = [
    "Allometric",
    "BevertonHolt",
    "ConstantPrice",
    "ConstantRecruitment",
    "Custom",
    "CustomRecruitment",
    "Fox",
    "FromTable",
    "HockeyStick",
    "IsoelasticDemand",
    "KnifeEdge",
    "LinearDemand",
    "LinearPrice",
    "Logistic",
    "LogisticGrowth",
    "PellaTomlinson",
    "Polynomial",
    "Power",
    "Ricker",
    "Saturating",
    "VonBertalanffy",
    "WeibullPrice",
    "WeightClasses",
    "exp",
    "log",
]
