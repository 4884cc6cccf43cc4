"""The declaration of a Gordon-Schaefer fishery: one biomass, in continuous time."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from optfish import curves
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.curves.base import one_of
from optfish.problems.base import Problem
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import DemandCurve, PriceCurve

if TYPE_CHECKING:
    SurplusCurve = Any
else:
    SurplusCurve = one_of(curves.LogisticGrowth, curves.Fox, curves.PellaTomlinson)

_LONGEST = {"objective.discount_rate": 400, "stock.growth_rate": 5000}  # the most for each, times the years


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
    """What is maximised: the integral of profit or yield, times exp(-discount_rate t)."""

    maximize: Literal["profit", "yield"] = setting("what to add up", default="profit")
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

    method: Literal["collocation", "finite_difference"] = setting(
        "three Radau points in each element, or backward differences", default="collocation"
    )
    elements: int | None = setting(
        "by default 50 or more, doubled until the answer verifies", default=None, ge=4, le=20_000
    )


class Biomass(Problem):
    """One stock without ages or sizes."""

    kind: Literal["biomass"] = setting("which model this is", default="biomass")
    stock: Stock = setting("the stock")
    growth: SurplusCurve = setting("the shape of its surplus", default=curves.LogisticGrowth())
    harvest: Harvest = setting("how effort becomes catch", default=Harvest())
    price: PriceCurve | None = setting("of the catch; a curve is read at harvest.fish_weight", default=None)
    demand: DemandCurve | None = setting("how the price falls as the catch rises", default=None)
    cost: Cost = setting("of fishing", default=Cost())
    objective: Objective = setting("what is maximised", default=Objective())
    policy: Policy = setting("what may be chosen", default=Policy())
    limits: Limits = setting("what must hold", default=Limits())
    grid: Grid = setting("the time axis of the model", default=Grid())

    _HEADLINES: ClassVar = ("objective", "biomass", "effort", "mean_effort", "final_biomass")
    _LIMITS: ClassVar = {
        key: f"shadow_price_{key.partition('.')[2]}"
        for key in ("limits.min_biomass", "limits.max_catch", "policy.max_effort")
    }
    _QUANTITIES: ClassVar = {
        "time": ("time", "years"),
        "biomass": ("biomass", "{biomass}"),
        "final_biomass": ("biomass at the end", "{biomass}"),
        "steady_biomass": ("biomass in the discounted steady state", "{biomass}"),
        "msy_biomass": ("biomass at the largest yield (MSY)", "{biomass}"),
        "mey_biomass": ("biomass at the largest profit (MEY)", "{biomass}"),
        "open_access_biomass": ("biomass under open access", "{biomass}"),
        "msy": ("largest sustainable yield", "{biomass} / year"),
        "catch": ("catch", "{biomass} / year"),
        "profit": ("profit", "{money} / year"),
        "tail_effort": ("effort in the long run", ""),
        "stable": ("stable under this effort", ""),
        "extinction": ("extinction is optimal", ""),
    }

    @property
    def _initial(self) -> float:
        return self.stock.initial or self.stock.capacity

    @property
    def _usual_effort(self) -> float:
        """That at which fishing mortality is half the growth rate."""
        return self.stock.growth_rate / self.harvest.catchability / 2

    @property
    def _max_effort(self) -> float:
        return self.policy.max_effort or 20 * self._usual_effort

    @property
    def _has_tail(self) -> bool:
        """Whether a path goes on after the horizon."""
        return self.policy.form == "path" and self.objective.terminal != "none"

    @cached_property
    def _price(self) -> float:
        """NaN if there is none."""
        return math.nan if self.price is None else float(self.price(np.array([self.harvest.fish_weight or 0.0]))[0])

    def _check(self) -> None:
        if self.price is None and self.objective.maximize == "profit":
            raise InputError('profit needs a price. Add a [price] section, or set objective.maximize = "yield".')
        by_weight = self.price is not None and not isinstance(self.price, curves.ConstantPrice)
        if by_weight and (
            self.harvest.fish_weight is None or not callable(self.price) or not 0 <= self._price < math.inf
        ):
            raise InputError(
                "price: a biomass has no weights, so a curve needs harvest.fish_weight, and must be at least 0 there. "
                'Give that, or model = "constant".'
            )
        growth = self.growth(np.array([0.01, 0.5, 0.99, 1.0]))
        if not ((growth[:3] > 0).all() and abs(growth[3]) < 1e-9):
            raise InputError("growth must be above 0 below the capacity, and 0 at it. It is per unit of biomass.")
        if not 1e-6 <= self._initial / self.stock.capacity <= 100:
            raise InputError("stock.initial must be from 1e-6 to 100 times stock.capacity. Give both in one unit.")
        rates = self.objective.discount_rate, self.stock.growth_rate
        for (key, most), rate in zip(_LONGEST.items(), rates, strict=True):
            if rate * self.objective.years > most and self.policy.form == "path":
                raise InputError(
                    f"objective.years is past the limit at this {key}. Shorten it to {math.floor(most / rate)}."
                )

    def _prices_are_slopes(self) -> bool:
        discounted = self.objective.discount_rate > 0
        return (discounted or not self._has_tail) if self.policy.form == "path" else not discounted

    def _describe(self) -> str:
        objective = self.objective
        what = (
            "steady state that" if self.policy.form == "steady_state" else f"path over {objective.years:g} years that"
        )
        return f"The {what} maximises {objective.maximize}, discounted at {100 * objective.discount_rate:g}% a year"

    def _quantity(self, name: str) -> tuple[str, str]:
        units, profit = self.units, self.objective.maximize == "profit"
        gain = units.money if profit else units.biomass
        if name == "objective" and self.policy.form == "steady_state":
            return f"steady {self.objective.maximize}", f"{gain} / year"
        if name.startswith("shadow_price_"):
            return f"shadow price of {name.removeprefix('shadow_price_')}", f"{gain} per unit"
        own = {
            "objective": ("net present value" if profit else "discounted yield", gain),
            "terminal_value": ("of which after the horizon", gain),
            "shadow_price": ("shadow price of the stock", f"{gain} per {units.biomass}"),
        }
        return own.get(name) or super()._quantity(name)
