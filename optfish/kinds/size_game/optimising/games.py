"""What the two kinds of gear have in common, for the quota market and the regulator to work with."""

from abc import ABC, abstractmethod

from optfish.kinds.size_game.outcome import Outcome
from optfish.kinds.size_game.simulating.initial_guesses import Approximation
from optfish.kinds.solve_log import SolveLog
from optfish.problems.size_game.parameters import Rules, SizeGameParameters


class Game(ABC):
    """A fleet and its gear, which can be solved under any rules."""

    parameters: SizeGameParameters
    approximation: Approximation
    log: SolveLog

    @abstractmethod
    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        """The equilibrium under these rules. Only a sole owner is given a `quota`, in place of its price."""
