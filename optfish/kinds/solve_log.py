"""For a search that solves one model again and again."""

from optfish.common.arrays import Floats
from optfish.solvers import Result
from optfish.solvers.run import Hints

from .workspace import AnyModel, ModelOptimum


class SolveLog:
    """Solves the model, and keeps each solve's count of iterations and the last result."""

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
