"""Holds a problem's model and its compiled form from one solve to the next."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..formulations.base import Formulation
from ..problems.base import Problem
from ..solvers import Result
from ..solvers.solver import Solver
from .user_models import Changes

F = TypeVar("F", bound=Formulation[Any])


class Workspace:
    """Where only numbers change, the model is kept, and `last` is a warm start. Otherwise it is built anew."""

    def __init__(self, progress: Callable[[str], None] | None = None) -> None:
        self.progress = progress or (lambda _: None)
        self.changes = Changes()
        self.last: Result | None = None
        self.solver: Solver | None = None
        self.formulation: Any = None
        self._key: object = None

    def adopt(self, formulation: Formulation[Any], changes: Changes) -> None:
        """Works on a model that the user has had in hand. Its parameters stay as the user left them."""
        self.formulation, self.changes, self._key = formulation, changes, "adopted"
        self.solver = _compile(formulation, formulation.problem)

    def prepare(self, kind: type[F], problem: Problem) -> tuple[F, Solver]:
        key = kind, kind.structure(problem), problem.solver.name, _options(problem)
        if self._key == key:
            self.formulation.update(problem)
        elif self._key != "adopted":
            self._key = self.last = self.solver = self.formulation = None
            self.progress("building the model")
            self.formulation = kind(problem)
            self.solver, self._key = _compile(self.formulation, problem), key
        assert self.solver is not None
        return self.formulation, self.solver


def _options(problem: Problem) -> dict[str, Any]:
    settings = problem.solver
    takes_ipopts_options = settings.name.removeprefix("pyomo:") in ("ipopt", "cyipopt", "pounce")
    return ({"max_iter": settings.max_iterations} if takes_ipopts_options else {}) | settings.options


def _compile(formulation: Formulation[Any], problem: Problem) -> Solver:
    return Solver(formulation.model, problem.solver.name, _options(problem))
