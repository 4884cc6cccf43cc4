"""What a size game comes to under one set of rules, and all such outcomes that an answer rests on."""

from typing import NamedTuple

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.parameters import Rules


class Strategy(NamedTuple):
    """Under a knife edge: of one player, or of several who fish alike, with their efforts summed."""

    first_size: float
    effort: float


class Outcome(NamedTuple):
    """For all players together. Under a sole owner's quota, `rules` has its multiplier as the price."""

    rules: Rules
    rent: float
    profit: float  # after paying for quota and tax
    catch: float
    quota_used: float
    effort: float
    first_size: float | None  # None without fishing
    last_size: float | None
    pattern: FishingPattern
    numbers: Floats  # at the pattern's edges
    costate: Floats | None = None  # likewise


class Answer(NamedTuple):
    reported: Outcome
    equilibria: list[Outcome]  # all that clear the quota market, in order of price
    neighbours: list[Outcome]  # at settings of the rules a small step from the best, if those were chosen
