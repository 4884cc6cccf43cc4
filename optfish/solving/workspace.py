"""Holds models, their compiled forms and recent optima from one solve to the next."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..arrays import Floats
from ..formulations.base import Formulation
from ..problems.base import Problem
from ..solvers import Result
from ..solvers.solver import Solver
from .own_constraints import UserModelSolver
from .trail import Place, Trail
from .user_models import Changes

F = TypeVar("F", bound=Formulation[Any])
_KEPT = 4  # structures, for a grid that alternates between them


@dataclass
class _Compiled:
    key: object
    formulation: Any
    solver: Solver
    trail: Trail = field(default_factory=Trail)


class Workspace:
    """Where only numbers change, a model is kept. Otherwise it is built anew."""

    def __init__(self, progress: Callable[[str], None] | None = None) -> None:
        self.progress = progress or (lambda _: None)
        self.changes = Changes()
        self.place: Place | None = None  # of the present problem, in a sweep
        self.follow: Result | None = None  # an optimum to stay with, whether or not there is a better one
        self.last: Result | None = None  # the answer to the last problem
        self.suggested: list[Floats] | None = None  # efforts by year and draw, from policies that a plan must beat
        self._models: list[_Compiled] = []  # the present one last
        self._aside: Workspace | None = None

    @property
    def formulation(self) -> Any:
        return self._models[-1].formulation

    @property
    def solver(self) -> Solver:
        return self._models[-1].solver

    @property
    def adopted(self) -> bool:
        return bool(self._models) and self._models[-1].key is None

    def adopt(self, formulation: Formulation[Any], changes: Changes) -> None:
        """Works on a model that the user has had in hand. Its parameters stay as the user left them."""
        self.changes = changes
        self._models = [_Compiled(None, formulation, _compile(formulation, formulation.problem, changes))]

    def prepare(self, kind: type[F], problem: Problem) -> tuple[F, Solver]:
        key = kind, kind.structure(problem), problem.solver.name, _options(problem)
        at = next((at for at, model in enumerate(self._models) if model.key in (key, None)), None)
        if at is None:
            del self._models[: 1 - _KEPT]
            self.progress("building the model")
            formulation = kind(problem)
            self._models.append(_Compiled(key, formulation, _compile(formulation, problem)))
        elif self._models[at].key is not None:
            self._models.append(self._models.pop(at))
            self.formulation.update(problem)
        return self.formulation, self.solver

    def aside(self) -> "Workspace":
        """For a solve that only serves as a yardstick, and so must not see the user's changes or move the model."""
        self._aside = self._aside or Workspace()
        return self._aside

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """For one of many solves, whose own stages are no news."""
        progress, self.progress = self.progress, lambda _: None
        try:
            yield
        finally:
            self.progress = progress

    def followed(self) -> Result | None:
        return self.follow if self.follow is not None and self.solver.made(self.follow) else None

    def predicted(self) -> Result | None:
        """A warm start for the present model, from the optima that `remember` was given."""
        return self.place and self._models[-1].trail.predict(self.place)

    def remember(self, result: Result) -> None:
        if self.place is not None:
            self._models[-1].trail.add(self.place, result)


def _options(problem: Problem) -> dict[str, Any]:
    settings = problem.solver
    takes_ipopts_options = settings.name.removeprefix("pyomo:") in ("ipopt", "cyipopt", "pounce")
    return ({"max_iter": settings.max_iterations} if takes_ipopts_options else {}) | settings.options


def _compile(formulation: Formulation[Any], problem: Problem, changes: Changes | None = None) -> Solver:
    suited = formulation.ipopt_options if problem.solver.name in ("ipopt", "cyipopt") else {}
    arguments = formulation.model, problem.solver.name, {**suited, **_options(problem)}
    return Solver(*arguments) if changes is None else UserModelSolver(*arguments, changes)
