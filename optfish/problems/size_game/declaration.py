"""The declaration of a size game: at what size a fleet takes a growing cohort, and under which rules."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import NonNegativeFloat, PlainValidator, model_validator

from optfish import curves
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.problems.base import Problem, Units, table_with
from optfish.problems.curve_choices import GrowthCurve, PriceCurve, WeightCurve

if TYPE_CHECKING:
    from .parameters import Cohort

MAX_PLAYERS = 10_000
_PER_SIZE = "1 / {size}"


def _or_best(zero_allowed: bool) -> PlainValidator:
    def read(value: Any) -> Any:
        if value == "best":
            return value
        if not isinstance(value, int | float) or not 0 <= value < math.inf or not (value or zero_allowed):
            raise ValueError(f'must be a number {"of at least" if zero_allowed else "above"} 0, or "best"')
        return float(value)

    return PlainValidator(read)


def _players(value: Any) -> Any:
    if value in ("free_entry", "inf", "infinity", math.inf):
        return "free_entry"
    if not isinstance(value, int | float) or not 1 <= value <= MAX_PLAYERS or value != int(value):
        raise ValueError(f'must be a whole number from 1 to {MAX_PLAYERS}, or "free_entry"')
    return int(value)


Level = Annotated[float | Literal["best"], _or_best(zero_allowed=True)]
Amount = Annotated[float | Literal["best"], _or_best(zero_allowed=False)]
Players = Annotated[int | Literal["free_entry"], PlainValidator(_players)]
Unit = Literal["none", "numbers", "weight", "value"]

if TYPE_CHECKING:
    SizeTable = Table
else:
    SizeTable = table_with("size")


class SizeUnits(Units):
    """Nothing is converted. Biomass is numbers x weight, and money is biomass x price."""

    size: str = setting("of the axis along which the cohort moves: years, if size stands for age", default="size units")


class Stock(Section):
    """One cohort. Size plays the part of age, so every rate is per unit of size."""

    table: SizeTable | None = setting("a file with the columns size, and weight, length or price", default=None)
    recruits: float = setting("the fish that enter", "{numbers}", default=1.0, gt=0)
    natural_mortality: float = setting("the same at every size", _PER_SIZE, ge=0)
    recruit_size: float | None = setting(
        "where they enter; by default 0, or the table's first row", "{size}", default=None, ge=0
    )
    max_size: float | None = setting("where the last of them die, if anywhere", "{size}", default=None, gt=0)


class Cost(Section):
    """A player pays per_effort f + per_effort_squared f^2: once under a knife edge, and otherwise at every size."""

    per_effort: float = setting("for a unit of fishing mortality", "{money}", gt=0)
    per_effort_squared: float = setting("makes bursts of effort dear", "{money}", default=0.0, ge=0)


class Fleet(Section):
    """Identical players. Effort is the fishing mortality of all of them together."""

    selectivity: Literal["knife_edge", "perfect"] = setting(
        "one effort on all fish from a first size on, or an effort for each size", default="knife_edge"
    )
    players: Players = setting("how many; 1 is the sole owner", default=1)
    max_effort: float | None = setting("the most that the fleet can do", _PER_SIZE, default=None, gt=0)
    effort: float | None = setting("under a knife edge: fixes the effort", _PER_SIZE, default=None, gt=0)
    first_size: float | None = setting("under a knife edge: fixes the first size", "{size}", default=None, ge=0)


class Quota(Section):
    """Tradable, so that every player pays one price for it."""

    unit: Unit = setting("what the quota counts", default="none")
    size: Amount = setting("how much there is, or the amount that gives most rent", default="best")
    reported: Literal["highest", "lowest"] = setting("which price, where several clear the market", default="highest")


class Tax(Section):
    """Paid on landings. It counts as rent."""

    unit: Unit = setting("what is taxed", default="none")
    rate: Level = setting("for each unit, or the rate that gives most rent; on value, a share", default="best")


class Limits(Section):
    """Each is a number, or "best" for the one that gives most rent."""

    min_size: Level | None = setting("no smaller fish may be caught", "{size}", default=None)
    max_effort: Amount | None = setting("a cap on the effort of all players together", _PER_SIZE, default=None)


class BestReply(Section):
    """Under a knife edge, adds the table best_reply."""

    rival_sizes: tuple[NonNegativeFloat, ...] = setting(
        "first sizes of the other players, who keep their equilibrium effort", "{size}", default=(), max_length=500
    )


class Grid(Section):
    """Under perfect selectivity. The cells gather where the fishing is."""

    cells: int = setting("the error falls with their square", default=300, ge=40, le=20_000)


class SizeGame(Problem):
    """A cohort in steady state, without discounting, and players who choose at what size to catch it."""

    kind: Literal["size_game"] = setting("which model this is", default="size_game")
    units: SizeUnits = setting("labels for results", default=SizeUnits())
    stock: Stock = setting("the cohort")
    growth: GrowthCurve | None = setting("length against size; without it, size is length", default=None)
    weight: WeightCurve = setting("of one fish, against length", "{weight}", default=curves.FromTable())
    price: PriceCurve = setting("against the weight of a fish", default=curves.FromTable())
    cost: Cost = setting("of fishing")
    fleet: Fleet = setting("who fishes, and with what gear", default=Fleet())
    quota: Quota = setting("a tradable quota", default=Quota())
    tax: Tax = setting("a landing tax", default=Tax())
    limits: Limits = setting("rules on size and effort", default=Limits())
    best_reply: BestReply = setting("the best-reply curve", default=BestReply())
    grid: Grid = setting("the size axis of the model", default=Grid())

    _HEADLINES: ClassVar = ("objective", "first_size", "effort", "rent_share")
    _LIMITS: ClassVar = {"quota.size": "quota_price"}
    _QUANTITIES: ClassVar = {
        "objective": ("rent", "{money}"),
        "rent": ("rent", "{money}"),
        "first_best_rent": ("first-best rent", "{money}"),
        "rent_share": ("share of first-best rent", ""),
        "profit_per_player": ("profit of a player, after quota and tax", "{money}"),
        "first_size": ("first size", "{size}"),
        "last_size": ("last size", "{size}"),
        "peak_size": ("size at which unfished biovalue peaks", "{size}"),
        "min_size": ("minimum size", "{size}"),
        "max_effort": ("cap on effort", _PER_SIZE),
        "size": ("size", "{size}"),
        "catch": ("catch", "{biomass}"),
        "tax_revenue": ("tax revenue", "{money}"),
        "biovalue": ("biovalue", "{money}"),
        "numbers": ("numbers", "{numbers}"),
        "fishing_mortality": ("fishing mortality", _PER_SIZE),
        "shadow_price": ("shadow price of a fish", "{money} per {numbers}"),
        "costate": ("co-state: the revenue still to come", "{money}"),
    }

    @cached_property
    def _cohort(self) -> "Cohort":
        from .parameters import Cohort

        return Cohort(self)

    @property
    def _share(self) -> float:
        """One player's share of the effort."""
        return 0.0 if self.fleet.players == "free_entry" else 1 / self.fleet.players

    @property
    def _knife_edge(self) -> bool:
        return self.fleet.selectivity == "knife_edge"

    @model_validator(mode="before")
    @classmethod
    def _no_amount_without_a_unit(cls, values: Any) -> Any:
        for section, amount in ("quota", "size"), ("tax", "rate"):
            given = values.get(section) if isinstance(values, dict) else None
            if isinstance(given, dict) and amount in given and "unit" not in given:
                raise InputError(f'{section}.{amount} needs {section}.unit. Set it to "numbers", "weight" or "value".')
        return values

    def _check(self) -> None:
        fleet, cohort = self.fleet, self._cohort
        if not self._knife_edge:
            given = {"fleet.effort": fleet.effort, "fleet.first_size": fleet.first_size}
            for key, value in (given | {"best_reply": self.best_reply.rival_sizes or None}).items():
                if value is not None:
                    raise InputError(f'{key} needs fleet.selectivity = "knife_edge". Remove it, or use [limits].')
            if fleet.players != 1 and self.cost.per_effort_squared:
                raise InputError(
                    "cost.per_effort_squared: the race under perfect selectivity is known only for a linear cost. Set "
                    "it to 0, or fleet.players to 1."
                )
        if self.best_reply.rival_sizes and fleet.players in (1, "free_entry"):
            raise InputError("best_reply needs rivals who can be counted. Set fleet.players to 2 or more.")
        for key, size in ("limits.min_size", self.limits.min_size), ("fleet.first_size", fleet.first_size):
            if isinstance(size, float) and size >= cohort.end:
                raise InputError(f"{key} = {size:g} is past the last fish, at size {cohort.end:.4g}. Lower it.")
        least = max(cohort.start, self.limits.min_size if isinstance(self.limits.min_size, float) else 0.0)
        if fleet.first_size is not None and (fleet.first_size < least or self.limits.min_size == "best"):
            raise InputError(
                f"fleet.first_size must be at least {least:g}, and leaves no best minimum size. Change one."
            )
        caps = [cap for cap in (fleet.max_effort, self.limits.max_effort) if cap is not None]
        if fleet.effort is not None and any(cap == "best" or fleet.effort > cap for cap in caps):
            raise InputError("fleet.effort is fixed, so it cannot be under that max_effort. Remove one of them.")

    def _prices_are_slopes(self) -> bool:
        return self.fleet.players == 1 and self.tax.unit == "none"

    def _instruments(self) -> dict[str, Self]:
        free = self.replace(dict.fromkeys(("quota", "tax", "limits", "best_reply")))
        limits: dict[str, Any] = {"minimum size": {"limits.min_size": "best"}} if self.fleet.first_size is None else {}
        limits |= {"effort cap": {"limits.max_effort": "best"}} if self.fleet.effort is None else {}
        taxes = {f"tax on {unit}": {"tax.unit": unit} for unit in ("value", "weight", "numbers")}
        quotas = {f"quota in {unit}": {"quota.unit": unit} for unit in ("value", "weight", "numbers")}
        single: dict[str, Any] = limits | taxes | quotas
        pairs = [(quota, "minimum size") for quota in quotas] + [("quota in value", "effort cap")]
        pairs += [("quota in numbers", "tax on value"), ("minimum size", "effort cap")]
        combined = {
            f"{one} + {other}": single[one] | single[other] for one, other in pairs if {one, other} <= single.keys()
        }
        return {"no rules": free} | {name: free.replace(changes) for name, changes in (single | combined).items()}

    def _describe(self) -> str:
        players = self.fleet.players
        who = {1: "The sole owner", "free_entry": "Free entry"}.get(players, f"The equilibrium of {players} players")
        rules = [f"a quota in {self.quota.unit}"] * (self.quota.unit != "none")
        rules += [f"a tax on {self.tax.unit}"] * (self.tax.unit != "none")
        rules += ["a minimum size"] * (self.limits.min_size is not None)
        rules += ["an effort cap"] * (self.limits.max_effort is not None)
        gear = "knife-edge" if self._knife_edge else "perfect"
        return f"{who}, with {gear} selectivity and {' and '.join(rules) or 'no rules'}"

    def _quantity(self, name: str) -> tuple[str, str]:
        units = self.units
        counted = {"numbers": units.numbers, "weight": units.biomass, "value": units.money}
        per = {unit: f"{units.money} per {label}" for unit, label in counted.items()} | {"value": "share of value"}
        own = {
            "effort": ("effort of all players", f"1 / {units.size}" if self._knife_edge else "summed over sizes"),
            "quota": ("quota", counted.get(self.quota.unit, "")),
            "quota_used": ("quota used", counted.get(self.quota.unit, "")),
            "quota_price": ("quota price", per.get(self.quota.unit, "")),
            "quota_prices": ("prices that clear the market", per.get(self.quota.unit, "")),
            "tax_rate": ("tax rate", per.get(self.tax.unit, "")),
        }
        return own.get(name) or super()._quantity(name)
