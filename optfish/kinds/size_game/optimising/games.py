"""What the two technologies have in common, for the quota market and the regulator to work with."""

from typing import Any, NamedTuple, Protocol

from optfish.common.arrays import Floats
from optfish.kinds.size_game.simulating.initial_guesses import KnifeEdgeSketcher, RaceSketcher
from optfish.kinds.size_pattern import Pattern
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules


class Outcome(NamedTuple):
    """A solved model, for all players together. Under a sole owner's quota, `rules` has its multiplier as the price."""

    rules: Rules
    rent: float
    profit: float  # after paying for quota and tax
    catch: float
    quota_used: float
    effort: float
    first_size: float | None  # None without fishing
    last_size: float | None
    pattern: Pattern
    numbers: Floats  # at the pattern's edges
    costate: Floats | None = None  # likewise


class Game(Protocol):
    problem: SizeGame
    sketcher: KnifeEdgeSketcher | RaceSketcher
    iterations: list[Any]

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        """The equilibrium under these rules. Only a sole owner is given a `quota`, in place of its price."""
