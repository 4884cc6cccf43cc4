"""The sections of a biomass fishery's problem file."""

from typing import TYPE_CHECKING, Literal

from optfish import curves
from optfish.common.declaration import Section, setting
from optfish.curves.base import Custom, one_of

if TYPE_CHECKING:
    SurplusCurve = curves.LogisticGrowth | curves.Fox | curves.PellaTomlinson | Custom
else:
    SurplusCurve = one_of(curves.LogisticGrowth, curves.Fox, curves.PellaTomlinson)

Discretisation = Literal["collocation", "finite_difference"]


class Stock(Section):
    """The biomass x grows by its surplus, and falls by the catch."""

    growth_rate: float = setting("r", "1 / year", gt=0)
    capacity: float = setting("K, the unfished biomass", "{biomass}", gt=0)
    initial: float | None = setting("the biomass at time 0; by default the capacity", "{biomass}", default=None, gt=0)


class Harvest(Section):
    """catch = catchability effort biomass"""

    catchability: float = setting("q, the fishing mortality at effort 1", "1 / year", default=1.0, gt=0)
    fish_weight: float | None = setting(
        "of a typical fish caught, for a price by weight", "{weight}", default=None, gt=0
    )


class Objective(Section):
    """What is maximised: the integral of the gain, times exp(-discount_rate t).

    The gain is profit, surplus or yield, plus stock_value times biomass. Under [demand], profit is that of a
    monopolist, who holds back catch to raise the price. Surplus adds what consumers gain, and is society's aim.
    """

    maximize: Literal["profit", "yield", "surplus"] = setting(
        "what to add up; surplus has the area under the demand curve in place of revenue", default="profit"
    )
    stock_value: float = setting(
        "added to the yearly gain for each unit of biomass; in biomass, if yield is maximised",
        "{money} / {biomass}",
        default=0.0,
        ge=0,
    )
    utility_curvature: float = setting(
        "c: the integral is of gain^(1 - c) / (1 - c), or of log(gain) where c is 1", default=0.0, ge=0, le=10
    )
    discount_rate: float = setting("continuous; 0.05 is 5% a year", "1 / year", default=0.05, ge=0, lt=3)
    years: float = setting("the horizon", "years", default=50.0, gt=0, le=10_000)
    terminal: Literal["steady_state", "none"] = setting(
        "steady_state: the fishery goes on for ever, and the horizon only ends the table `path`. none: it ends there",
        default="steady_state",
    )


class Policy(Section):
    """What may be chosen."""

    form: Literal["path", "steady_state"] = setting("effort over time, or the discounted steady state", default="path")
    max_effort: float | None = setting(
        "by default the effort at which fishing mortality is ten times the growth rate", default=None, gt=0
    )


class Limits(Section):
    """What must hold at all times. Each gets a shadow price."""

    max_catch: float | None = setting("a cap on the rate of catch", "{biomass} / year", default=None, gt=0)
    min_biomass: float | None = setting("a floor under the stock", "{biomass}", default=None, gt=0)


class Grid(Section):
    """How Pyomo.DAE discretises a path. The control is level within each element."""

    method: Discretisation = setting(
        "three Radau points in each element, or backward differences", default="collocation"
    )
    elements: int | None = setting(
        "by default 50 or more, doubled until the answer verifies", default=None, ge=4, le=20_000
    )
