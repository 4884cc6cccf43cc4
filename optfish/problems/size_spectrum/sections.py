"""The sections of a size spectrum's problem file."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, model_validator

from optfish import curves
from optfish.common.aliases import Data
from optfish.common.declaration import Section, setting
from optfish.problems.base import Units
from optfish.problems.curve_choices import PriceCurve

Regime = Literal["optimum", "nash", "open_access", "today", "path"]


class Ecosystem(Section):
    """Classes of fish, told apart by their asymptotic weight, eat each other and plankton by size alone.

    A key without a default here takes the preset's value.
    """

    preset: Literal["printed", "matched", "medium", "coarse"] = setting(
        "the paper's parameters; the same with a plankton cut-off fitted to its results; or that on two coarser grids",
        default="printed",
    )
    classes: int | None = setting("of asymptotic weight", default=None, ge=1, le=200)
    cells_per_doubling: int | None = setting("of weight", default=None, ge=1, le=16)
    lightest_class: float = setting("the least asymptotic weight; assumed", "g", default=16.0, gt=0)
    heaviest_class: float = setting("the greatest; assumed", "g", default=65536.0, gt=0, le=1e9)
    egg_weight: float = setting("w0, where recruits enter", "g", default=0.001, ge=1e-6)
    recruit_level: float | None = setting("c: all recruits, over the plankton's capacity there", default=None, gt=0)
    recruit_exponent: float | None = setting(
        "e: a class's share goes as its asymptotic weight^e", default=None, ge=-5, le=5
    )
    volume: float | None = setting("of the sea", "m^3", default=None, gt=0)
    calibrate: bool | None = setting(
        "fit those three, where not given, to the fleets' stock and mean_price today; by default on a grid of your own",
        default=None,
    )
    resource_level: float = setting("kappa: plankton's capacity is kappa w^-(2 - m + u)", default=0.005, gt=0)
    resource_rate: float = setting("r0: plankton regrows at r0 w^(d - 1)", default=4.0, gt=0)
    resource_cutoff: float | None = setting("the heaviest plankton", "g", default=None, gt=0)
    max_intake: float = setting("h: a fish can eat h w^m a year", default=20.0, gt=0)
    intake_exponent: float = setting("m", default=0.75, gt=0.3, lt=1)
    metabolism: float = setting("k_s: a fish burns k_s w^d a year", default=2.4, ge=0)
    metabolism_exponent: float = setting("d", default=0.75, gt=0.3, le=1)
    search_volume: float = setting("tau: a fish searches tau w^u a year", "m^3", default=1459.0, gt=0)
    search_exponent: float = setting("u", default=0.8, gt=0.3, le=1.2)
    assimilation: float = setting("delta, the share of food that is of use", default=0.6, gt=0, le=1)
    predator_prey_ratio: float = setting("chi, the preferred ratio of weights", default=100.0, gt=1, le=1e4)
    diet_width: float = setting("sigma, in ln weight", default=1.3, ge=0.3, le=3)
    maturation: float = setting("eta: weight at maturation over the asymptotic weight", default=0.25, gt=0, lt=1)
    background_mortality: float = setting("mu0: a class dies at mu0 W^(m - 1) a year", default=2.0, gt=0)


class Fleet(Section):
    """fishing mortality = effort / (1 + exp(steepness (half_weight^0.33 - w^0.33))), in the classes that it fishes

    A tonne costs cost_level stock^-stock_elasticity, where stock is the biomass density that the gear selects.
    """

    present: bool = setting("false removes the fleet", default=True)
    from_class: float = setting("it fishes classes of at least this asymptotic weight", "g", default=0.0, ge=0)
    below_class: float | None = setting("and under this", "g", default=None, gt=0)
    half_weight: float = setting("where the gear selects half", "g", gt=0)
    steepness: float = setting("of the gear's selection", default=2.0, gt=0)
    price: PriceCurve = setting("against the weight of a fish in kg", "{money} / t")
    stock_elasticity: float = setting("gamma, of the unit cost", default=0.29, ge=0, le=2)
    cost_level: float | None = setting("A; by default calibrated to rent_margin", "{money} / t", default=None, ge=0)
    rent_margin: float = setting("rent over revenue, today", default=0.1557, ge=-10, le=1)
    tax: float = setting(
        "on its landings; it sways Nash and open access, and is no cost to society", "{money} / t", default=0.0
    )
    landings_today: float = setting("today is the steady state with these", "t / year", default=0.0, ge=0)
    effort_today: float | None = setting("in their place", "1 / year", default=None, ge=0, le=100)
    stock_today: float | None = setting("a target for calibration", "g / m^3", default=None, gt=0)
    mean_price_today: float | None = setting("another", "{money} / t", default=None, gt=0)
    effort: float | None = setting(
        "holds the fleet at this, whatever the regime", "1 / year", default=None, ge=0, le=100
    )
    catch: float | None = setting("or at this yield", "t / year", default=None, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _complete_the_price(cls, values: Data) -> Data:
        """A price without a `model` changes some keys of the fleet's default curve."""
        default = cls.model_fields["price"].default
        price = values.get("price") if isinstance(values, Mapping) else None
        if isinstance(default, Section) and isinstance(price, Mapping) and "model" not in price:
            return {**values, "price": dict(default) | dict(price)}
        return values


def _with_default(key: str, default: Data) -> Any:
    """The same key as in `Fleet`, with another default. Like `setting`, it stands for a value of any type."""
    field = Fleet.model_fields[key]
    changed = Field(default=default, description=field.description, json_schema_extra=field.json_schema_extra)
    changed.metadata = list(field.metadata)
    return changed


class ForageFleet(Fleet):
    below_class: float | None = _with_default("below_class", 512.0)
    half_weight: float = _with_default("half_weight", 1.0)
    steepness: float = _with_default("steepness", 10.0)
    price: PriceCurve = _with_default("price", curves.ConstantPrice(level=161))
    stock_elasticity: float = _with_default("stock_elasticity", 0.175)
    landings_today: float = _with_default("landings_today", 995_152.0)
    stock_today: float | None = _with_default("stock_today", 0.007316)


class LargeFleet(Fleet):
    from_class: float = _with_default("from_class", 512.0)
    half_weight: float = _with_default("half_weight", 100.0)
    price: PriceCurve = _with_default(
        "price", curves.WeibullPrice(level=4830, threshold=0.0295, scale=5.38, shape=0.523)
    )
    stock_elasticity: float = _with_default("stock_elasticity", 0.28)
    landings_today: float = _with_default("landings_today", 995_152.0)
    stock_today: float | None = _with_default("stock_today", 0.011469)
    mean_price_today: float | None = _with_default("mean_price_today", 1141.8)


class Fleets(Section):
    """Any other name adds a fleet. It has the same keys, needs half_weight and price, and fishes every class."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Fleet]
    _others: ClassVar = Fleet

    forage: ForageFleet = setting("the North Sea's fleet for fishmeal", default=ForageFleet())
    large: LargeFleet = setting("its fleet for food", default=LargeFleet())


class Objective(Section):
    """Rent is revenue less cost, of all fleets."""

    discount_rate: float = setting("continuous; assumed", "1 / year", default=0.04, ge=0, le=1)


class Policy(Section):
    """Who sets the efforts."""

    regime: Regime = setting(
        "the best steady state; each fleet for itself; no rent left; as today; or the best path from today",
        default="optimum",
    )
    hold: Literal["effort", "yield"] = setting("what the other fleets keep constant when one moves", default="effort")
    max_effort: float | None = setting("by default 10, and 3 on a path", "1 / year", default=None, gt=0, le=100)


class Path(Section):
    """The steps of regime path. One more step, of 1 / discount_rate years, stands for all later time."""

    steps: int = setting("how many", default=30, ge=1, le=60)
    step: float = setting("how long", "years", default=1.0, ge=0.05, le=5)
    smoothing: float = setting("a yearly penalty on the squared change in effort", "{money}", default=0.0, ge=0)


class Map(Section):
    """Steady states over a grid of two fleets' efforts, with the other fleets as in the answer."""

    points: int = setting("along each side", default=15, ge=3, le=101)
    fleets: tuple[str, str] | None = setting("by default the first two", default=None)
    up_to: tuple[float, float] | None = setting(
        "their highest efforts; by default twice today's", "1 / year", default=None
    )


class Dynamics(Section):
    """For `simulate`, which starts from today's state."""

    years: float = setting("how long", "years", default=100.0, gt=0)
    step: float = setting("over 0.1, the scheme itself can oscillate", "years", default=0.1, gt=0, le=1)


class SpectrumUnits(Units):
    """Only money is a label here: weights are in g, yields in t, and volumes in m^3."""

    money: str = setting("of prices and costs", default="EUR")


def present_fleets(fleets: Fleets) -> dict[str, Fleet]:
    """By name, in the order that results give them."""
    return {name: fleet for name, fleet in fleets if fleet.present}


def mapped_fleets(settings: Map, names: Iterable[str]) -> list[str]:
    """The two fleets whose efforts a map varies, of those with these names."""
    return list(settings.fleets or names)[:2]
