"""What a regime's solution is made of, before it is put in tables."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from optfish.common.aliases import Document
from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.outcome import LimitPrices, Outcome

if TYPE_CHECKING:  # a simulation has an answer too, and imports no Pyomo
    from optfish.kinds.workspace import ModelOptimum

    from .simulating.searches import Improvement

Coalition = frozenset[int]  # the numbers of its players


class OwnersPrices(NamedTuple):
    """The multipliers of an optimum, by year of the model and in money of year 0."""

    fish: Floats  # by age class: of one more fish at the start of the year
    fishing_mortality: Floats  # by age class: of more fishing mortality that pays nobody
    limits: LimitPrices


class Game(NamedTuple):
    """An equilibrium, and the best deviation from it that the simulator found for each of its players."""

    players: list[Coalition]
    outcome: Outcome
    deviations: list["Improvement"]


@dataclass
class Answer:
    outcome: Outcome
    solver: Document = field(default_factory=dict)  # how it was reached
    notes: list[str] = field(default_factory=list)

    # Of the optimum
    prices: OwnersPrices | None = None
    rival: "Improvement | None" = None
    optimum: "ModelOptimum | None" = None

    # Of games, by the coalition that plays as one. The empty one stands for the game without any
    games: dict[Coalition, Game] = field(default_factory=dict)

    # Of the quota regimes, by year and by stock or fleet
    quota_prices: Floats | None = None
    stopped_by: list[list[str]] | None = None
