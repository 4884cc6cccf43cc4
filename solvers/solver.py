"""Compiles a model once, and solves it as often as its numbers change."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from optfish.solvers.aliases import Component, Model, Options

from .arrays import Floats, Mask
from .backends import find_backend
from .compiled import Compiled
from .errors import SolverError
from .evaluation import Evaluator
from .program import Program
from .result import Result, arrays_of
from .run import Hints, Point, Run


class Search(NamedTuple):
    """The best optimum from several starts, and the objective that each start reached (None where it failed)."""

    best: Result
    objectives: list[float | None]


def solve(model: Model, solver: str = "ipopt", options: Options | None = None) -> Result:
    """Solves a smooth Pyomo model from its variables' present values, and loads the optimum into it.

    Parameters
    ----------
    model
        Any Pyomo model with one active objective, and continuous variables.
    solver
        "ipopt", "cyipopt" or "pyomo:NAME".
    options
        Passed to the solver as they are.

    Returns
    -------
    Result
        The objective, with values, duals and sensitivities on request.

    Raises
    ------
    SolverError
        Unless an optimum is reached. The model is then left as it was.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var()
    >>> model.cap = pyo.Constraint(expr=model.x <= 1)
    >>> model.objective = pyo.Objective(expr=(model.x - 2) ** 2)
    >>> round(optfish.solvers.solve(model).dual(model.cap), 4)
    -2.0
    """
    compiled = Solver(model, solver, options)
    result = compiled.solve()
    compiled.load(result)
    return result


class Solver:
    def __init__(self, model: Model, backend: str = "ipopt", options: Options | None = None) -> None:
        self.backend, self.options = find_backend(backend), dict(options or {})
        self.compiled = Compiled(model)
        self.evaluator = Evaluator(self.compiled)
        self._programs: dict[bytes, Program] = {}

    def vector(self, parts: Sequence[tuple[Component, ArrayLike]], fill: float = np.nan) -> Floats:
        """A number for each variable of the model, from pairs of a Var and its numbers."""
        vector = np.full(len(self.compiled.variables), fill)
        for variable, numbers in parts:
            vector[self.compiled.variables.members(variable)] = np.ravel(numbers)
        return vector

    def solve(self, start: Floats | Result | None = None, hints: Hints | None = None) -> Result:
        """From a start (NaN keeps a variable's present value), or warm from an earlier result."""
        return self.search([start], hints).best

    def search(
        self,
        starts: Sequence[Floats | Result | None],
        hints: Hints | None = None,
        progress: Callable[[str], None] = lambda _: None,
    ) -> Search:
        """Tries every start. Over a long horizon they compete on the first window, and the best one goes on."""
        run = Run(self.compiled, self.evaluator, hints or Hints(), self._program, self.backend, self.options)
        points = [
            run.point(arrays_of(start).values, arrays_of(start).duals)
            if isinstance(start, Result)
            else run.point(start)
            for start in starts
        ]
        run.prepare(points[0])
        reached: list[tuple[float, Point]] = []
        objectives: list[float | None] = []
        failures = []
        for number, point in enumerate(points, 1):
            progress(f"start {number} of {len(points)}")
            try:
                objective = run.begin(point)
                objectives.append(objective)
                reached.append((objective * int(self.compiled.objective.sense), point))
            except SolverError as error:
                objectives.append(None)
                failures.append(error)
        for _, point in sorted(reached, key=lambda pair: pair[0]):
            try:
                return Search(run.finish(point, progress), objectives)
            except SolverError as error:
                failures.insert(0, error)
        raise failures[0]

    def made(self, result: Result) -> bool:
        return arrays_of(result).compiled is self.compiled

    def load(self, result: Result) -> None:
        """Puts a result's values into the model, and its duals into a `dual` suffix if the model imports one."""
        self.compiled.load(arrays_of(result).values)
        suffix = self.compiled.model.component("dual")
        if suffix is not None and suffix.ctype is pyo.Suffix and suffix.import_enabled():
            suffix.clear()
            rows = zip(self.compiled.rows.objects, arrays_of(result).duals.tolist(), strict=True)
            suffix.update((row, dual) for row, dual in rows if row.ctype is pyo.Constraint)

    def _program(self, free: Mask, enforced: Mask) -> Program:
        key = np.packbits(free).tobytes() + np.packbits(enforced).tobytes()
        if key not in self._programs:
            if len(self._programs) >= 6:  # the first windows are the ones that reruns come back to
                self._programs.popitem()
            self._programs[key] = Program(self.compiled, free, enforced)
        return self._programs[key]
