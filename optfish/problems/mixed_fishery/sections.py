"""The tables of a mixed fishery's problem file. A stock's biology is declared as in the age-structured kind."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import TYPE_CHECKING, Annotated, ClassVar, Generic, Literal, Self, TypeVar

from pydantic import ConfigDict, TypeAdapter, WrapValidator, model_validator

from optfish.common.aliases import Annotation, Data
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.common.text import harmless
from optfish.curves import FromTable
from optfish.problems.age_structured import sections as one_stock
from optfish.problems.age_structured.by_age import ByAge
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.sections import MaturityCurve, MeanF, RecruitmentCurve, SelectivityCurve
from optfish.problems.base import SolverSettings, table_with
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import GrowthCurve, PriceCurve, WeightCurve

Member = TypeVar("Member")
Regime = Literal["optimum", "nash", "coalitions", "open_access", "quota_shares", "tradable_quotas"]
YEARLY_RULES = ("open_access", "quota_shares", "tradable_quotas")  # the regimes in which nobody looks ahead
MAY_VARY = ("stocks.*", "fleets.*")
NEVER_VARY = ("stocks.*.initial", "stocks.*.earlier_ssb", "stocks.*.mean_f.*", "fleets.*.weight", "*.min_present_value")
_RESERVED_NAMES = ("model", "table", "history", "by_year", "min", "max")
_BY_AGE: TypeAdapter[ByAge] = TypeAdapter(ByAge)


def _curve_or_by_age(value: Data, as_curve: Callable[[Data], Data]) -> Data:
    is_curve = isinstance(value, Mapping | Section) or callable(value)
    return as_curve(value) if is_curve else _BY_AGE.validate_python(value)


if TYPE_CHECKING:
    LongTable = Table
    Selectivity = SelectivityCurve | ByAge
else:
    LongTable = table_with("fleet")
    Selectivity = Annotated[SelectivityCurve, WrapValidator(_curve_or_by_age)]


def _as_in(section: type[Section], key: str) -> Annotation:
    """A key with the meaning, range and default that it has in the age-structured kind."""
    return copy(section.model_fields[key])


class Named(Section, Generic[Member]):
    """A table whose keys are names that the user chooses."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _usable_names(cls, values: Data) -> Data:
        for name in values if isinstance(values, Mapping) else ():
            check_name(str(name))
        return values

    def by_name(self) -> dict[str, Member]:
        return dict(self.model_extra or {})


def check_name(name: str) -> None:
    if "." in name:
        raise InputError(
            f"the name '{name}' has a dot, so no dotted key could reach it. Use '{name.replace('.', '_')}'."
        )
    if not name.strip() or name in _RESERVED_NAMES or harmless(name) != name or "\n" in name:
        raise InputError(f"{name!r} cannot be a name. Choose another.")


class Predation(Named[ByAge]):
    """`PREDATOR = ...` adds a natural mortality by age for each unit of that stock's mature biomass."""

    __pydantic_extra__: dict[str, ByAge]


class Quota(Section):
    """Give one of the two. Only the regimes `quota_shares` and `tradable_quotas` use it."""

    target_f: float | None = setting("a plain mean F over the ages of mean_f", "1 / year", default=None, ge=0)
    catch: float | None = setting("the total allowable catch of each year", "{biomass}", default=None, ge=0)

    @model_validator(mode="after")
    def _stated_one_way(self) -> Self:
        if self.target_f is not None and self.catch is not None:
            raise ValueError("give either target_f or catch.")
        return self


class Limits(Section):
    """What the optimum must keep in every year. Each gets a shadow price."""

    min_ssb: float | None = _as_in(one_stock.Limits, "min_ssb")
    min_ssb_from_year: int = _as_in(one_stock.Limits, "min_ssb_from_year")
    max_catch: float | None = _as_in(one_stock.Limits, "max_catch")


class Stock(one_stock.Stock):
    """One stock. A value by age is one number, a list, or the name of a column.

    `file = "cod.toml"` takes all of its biology from an age-structured problem. Keys beside it replace the file's.
    """

    initial: ByAge = setting(
        'numbers by age at the start of year 0, or "unfished"; by default the column initial, if there is one',
        "{numbers}",
        default="unfished",
    )
    discard_survival: ByAge | None = setting("must be 0 here: all discards die", default=None)
    imported_from: str | None = setting("the name of that file, once it has been read", default=None)
    growth: GrowthCurve | None = _as_in(AgeStructured, "growth")
    weight: WeightCurve = setting("the weight of one fish", "{weight}", default=FromTable())
    maturity: MaturityCurve = setting("the share of fish that spawn", default=FromTable())
    recruitment: RecruitmentCurve = setting("recruits against spawning biomass")
    selectivity: Selectivity | None = setting(
        "for fleets that state none: a curve, or values by age; by default its column", default=None
    )
    price: PriceCurve | None = setting("against the weight of a fish; by default the column price", default=None)
    mean_f: MeanF = setting("how fishing mortality is reported; by default a plain mean", default=MeanF(method="plain"))
    predation: Predation = setting("what eats this stock", "1 / year / {biomass}", default=Predation())
    limits: Limits = setting("what must hold", default=Limits())
    quota: Quota = setting("what may be caught", default=Quota())

    @model_validator(mode="after")
    def _initial_from_column(self) -> Self:
        if "initial" not in self.model_fields_set and self.table is not None and self.table.find("initial"):
            vars(self)["initial"] = "initial"  # as a default, so that another table can take this one's place
        return self


class Stocks(Named[Stock]):
    """`NAME = "cod.toml"` is short for a stock that has only the key `file`."""

    __pydantic_extra__: dict[str, Stock]
    _others: ClassVar = Stock


class Catch(Section):
    """What one fleet takes of one stock. Fishing mortality at age is effort x catchability x selectivity."""

    catchability: float | None = setting("by default 1", "1 / year", default=None, ge=0)
    selectivity: Selectivity | None = setting("a curve, or values by age; by default the stock's", default=None)
    landed_fraction: ByAge | None = setting("of the fish caught; by default the stock's", default=None)
    price: ByAge | None = setting("by age; by default the stock's", "{money} / {biomass}", default=None)
    quota_share: float | None = setting("the fleet's part of the stock's quota", default=None, ge=0, le=1)
    tax: float | None = setting("on the weight caught; by default 0", "{money} / {biomass}", default=None)


class Catches(Named[Catch]):
    """A table for each stock that the fleet catches, under the stock's name."""

    __pydantic_extra__: dict[str, Catch]
    _others: ClassVar = Catch


class Fleet(Section):
    """One fleet, with one effort in each year."""

    player: str | None = setting("who chooses its effort in a game; by default its own name", default=None)
    min_effort: float = setting("the least effort in any year", default=0.0, ge=0)
    max_effort: float | None = setting(
        "the most; by default the effort at which its most selected age has F = 3", default=None, ge=0
    )
    effort: float | None = setting("holds it there in every regime, whatever the two bounds", default=None, ge=0)
    weight: float = setting("of its present value in the optimum's objective", default=1.0, gt=0)
    min_present_value: float | None = setting("a floor under its value in the optimum", "{money}", default=None)
    cost: Cost = setting("of fishing", default=Cost())
    catches: Catches = setting("what it catches", default=Catches())


class Fleets(Named[Fleet]):
    """A table for each fleet, under its name."""

    __pydantic_extra__: dict[str, Fleet]
    _others: ClassVar = Fleet


class CatchTable(Section):
    """The columns are `fleet`, `stock`, and any of `catchability`, `quota_share`, `landed_fraction`, `price` and `tax`.

    A key under [fleets.NAME.catches.STOCK] comes before its cell, and an empty cell has the key's default.
    """

    table: LongTable = setting("a CSV, TSV or xlsx file with a row for each fleet and stock that it catches")


class Objective(Section):
    """A fleet's value is the sum over years t = 0, 1, ... of its profit or yield, times (1 + discount_rate)^-t."""

    maximize: Literal["profit", "yield"] = setting("what to add up", default="profit")
    discount_rate: float = _as_in(one_stock.Objective, "discount_rate")
    years: int = setting("the horizon", "years", default=50, ge=1, le=1000)
    terminal: Literal["steady_state", "none"] = _as_in(one_stock.Objective, "terminal")
    tail_years: int | None = _as_in(one_stock.Objective, "tail_years")
    start_year: int | None = setting("the calendar year of year 0", default=None, ge=0, le=9999)


class Policy(Section):
    """Who chooses the efforts, and how."""

    regime: Regime = setting(
        "a sole owner; an open-loop game among the players; that game for every coalition; fleets that ignore the "
        "future; fixed shares of each quota; or a yearly market for quota",
        default="optimum",
    )
    form: Literal["path", "constant"] = setting("an effort for each year, or one for all years", default="path")
    stop_at: str = setting(
        'under quota_shares, a fleet stops when its first share is used up ("min"), its last ("max"), or that of the '
        "stock named here",
        default="min",
    )


class Solver(SolverSettings):
    """How the model is solved."""

    starts: int = setting(
        "how many to try in a game; each also widens the search for a better policy", default=3, ge=1, le=100
    )

    __hash__ = SolverSettings.__hash__
