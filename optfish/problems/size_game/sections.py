"""The sections of a size game's problem file."""

import math
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import NonNegativeFloat, PlainValidator

from optfish.common.declaration import Section, setting
from optfish.common.table import Table
from optfish.problems.base import Units, table_with

MAX_PLAYERS = 10_000
_PER_SIZE = "1 / {size}"


def _read_level(value: object) -> float | Literal["best"]:
    if value == "best":
        return "best"
    if not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise ValueError('must be a number of at least 0, or "best"')
    return float(value)


def _read_amount(value: object) -> float | Literal["best"]:
    if value == "best":
        return "best"
    if not isinstance(value, int | float) or not 0 < value < math.inf:
        raise ValueError('must be a number above 0, or "best"')
    return float(value)


def _read_players(value: object) -> int | Literal["free_entry"]:
    if value in ("free_entry", "inf", "infinity", math.inf):
        return "free_entry"
    if not isinstance(value, int | float) or not 1 <= value <= MAX_PLAYERS or value != int(value):
        raise ValueError(f'must be a whole number from 1 to {MAX_PLAYERS}, or "free_entry"')
    return int(value)


Level = Annotated[float | Literal["best"], PlainValidator(_read_level)]
Amount = Annotated[float | Literal["best"], PlainValidator(_read_amount)]
Players = Annotated[int | Literal["free_entry"], PlainValidator(_read_players)]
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
