"""What the two kinds of gear have in common, for the quota market and the regulator to work with."""

from abc import ABC, abstractmethod

from optfish.common.arrays import Floats
from optfish.kinds.size_game.outcome import Outcome
from optfish.kinds.size_game.simulating.initial_guesses import Approximation
from optfish.kinds.workspace import AnyModel, ModelOptimum
from optfish.problems.size_game.parameters import Rules, SizeGameParameters
from optfish.solvers import Result
from optfish.solvers.run import Hints


class SolveLog:
    """Solves one model again and again, and keeps count."""

    def __init__(self, model: AnyModel) -> None:
        self._model = model
        self.iterations: list[int | None] = []
        self.last_result: Result | None = None

    def solve(self, start: Floats | Result, hints: Hints) -> Result:
        self.last_result = self._model.solver.solve(start, hints)
        self.iterations.append(self.last_result.iterations)
        return self.last_result

    def last_optimum(self) -> ModelOptimum:
        assert self.last_result is not None
        return ModelOptimum(self._model, self.last_result)


class Game(ABC):
    """A fleet and its gear, which can be solved under any rules."""

    parameters: SizeGameParameters
    approximation: Approximation
    log: SolveLog

    @abstractmethod
    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        """The equilibrium under these rules. Only a sole owner is given a `quota`, in place of its price."""
