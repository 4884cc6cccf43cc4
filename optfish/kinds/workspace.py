"""What a kind is given to solve a problem with: the compiled models of earlier solves, and this solve's arguments."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from optfish.common.aliases import Progress, no_progress
from optfish.common.arrays import Floats
from optfish.formulations.base import AnyFormulation
from optfish.problems.base import Problem
from optfish.solvers import Result
from optfish.solvers.solver import Solver

from .own_constraints import UserModelSolver
from .user_changes import NO_CHANGES, UserChanges
from .user_models import UserModel
from .warm_starts import SweepPoint, WarmStarts

F_co = TypeVar("F_co", bound=AnyFormulation, covariant=True)
R_contra = TypeVar("R_contra", contravariant=True)
F = TypeVar("F", bound=AnyFormulation)
R = TypeVar("R")
_MODELS_KEPT = 4  # for a grid that alternates between structures


class FormulationClass(Protocol[R_contra, F_co]):
    """A subclass of `Formulation`, stated so that mypy ties it to its parameters record."""

    def __call__(self, parameters: R_contra, /) -> F_co: ...

    def structure(self, parameters: R_contra, /) -> Hashable: ...


@dataclass(eq=False)
class CompiledModel(Generic[F_co]):
    """A formulation with its solver, and the problem whose numbers it holds now."""

    formulation: F_co
    solver: Solver
    problem: Problem
    warm_starts: WarmStarts = field(default_factory=WarmStarts)


AnyModel = CompiledModel[Any]


class ModelOptimum(NamedTuple):
    """The solver's result that an answer was read from, and its model."""

    model: AnyModel
    result: Result


class ModelCache:
    """Keeps compiled models from one solve to the next. Where only numbers change, nothing is built again."""

    def __init__(self) -> None:
        self._models: dict[object, AnyModel] = {}  # the one used last comes last

    def prepare(
        self, formulation_class: FormulationClass[R, F], problem: Problem, parameters: R, progress: Progress
    ) -> CompiledModel[F]:
        settings = problem.solver.name, frozenset(_solver_options(problem).items())
        key = formulation_class, formulation_class.structure(parameters), settings
        if (model := self._models.pop(key, None)) is not None:
            model.formulation.update(parameters)
            model.problem = problem
        else:
            if len(self._models) == _MODELS_KEPT:
                del self._models[next(iter(self._models))]
            progress("building the model")
            model = _compile(formulation_class(parameters), problem)
        self._models[key] = model
        return model

    @cached_property
    def for_yardsticks(self) -> "ModelCache":
        return ModelCache()


@dataclass(frozen=True)
class Workspace:
    """The arguments of one solve. Make another, with `dataclasses.replace`, to change any.

    Attributes
    ----------
    models
        Pass one cache to several solves, and they share compiled models and warm starts.
    progress
        Is told each stage of the work.
    sweep_point
        Where the problem lies in a sweep, so that earlier optima can predict this one.
    follow
        An optimum to stay with, whether or not there is a better one.
    suggested_starts
        Policies of earlier solves, from `Findings.suggested_start`, which this one must at least match.
    user_model, user_changes
        The model that a user has handed back, and what they did to it.
    """

    models: ModelCache = field(default_factory=ModelCache)
    progress: Progress = no_progress
    sweep_point: SweepPoint | None = None
    follow: Result | None = None
    suggested_starts: Sequence[Floats] = ()
    user_model: AnyModel | None = None
    user_changes: UserChanges = NO_CHANGES

    @classmethod
    def for_user_model(cls, given: UserModel, progress: Progress) -> "Workspace":
        model = _compile(given.formulation, given.problem, given.changes)
        return cls(progress=progress, user_model=model, user_changes=given.changes)

    def prepare(self, formulation_class: FormulationClass[R, F], problem: Problem, parameters: R) -> CompiledModel[F]:
        """The compiled model of this problem; or else the user's, whose numbers stay as they were left."""
        if self.user_model is not None:
            return self.user_model
        return self.models.prepare(formulation_class, problem, parameters, self.progress)

    def for_yardstick(self) -> "Workspace":
        """For a solve that only serves as a comparison, and so must not see the user's changes or move the model."""
        return Workspace(self.models.for_yardsticks)

    def quiet(self) -> "Workspace":
        """For one of many solves, whose own stages are no news."""
        return replace(self, progress=no_progress)

    def optimum_to_follow(self, model: AnyModel) -> Result | None:
        return self.follow if self.follow is not None and model.solver.made(self.follow) else None

    def predicted_start(self, model: AnyModel) -> Result | None:
        """A warm start, from the optima that `remember` was given at other points of the sweep."""
        return None if self.sweep_point is None else model.warm_starts.predict(self.sweep_point)

    def remember(self, optimum: ModelOptimum) -> None:
        if self.sweep_point is not None:
            optimum.model.warm_starts.add(self.sweep_point, optimum.result)


def _solver_options(problem: Problem) -> dict[str, int | float | str]:
    settings = problem.solver
    if settings.name.removeprefix("pyomo:") in ("ipopt", "cyipopt", "pounce"):
        return {"max_iter": settings.max_iterations, **settings.options}
    return settings.options


def _compile(formulation: F, problem: Problem, changes: UserChanges | None = None) -> CompiledModel[F]:
    backend = problem.solver.name
    suited = formulation.ipopt_options if backend in ("ipopt", "cyipopt") else {}
    options = {**suited, **_solver_options(problem)}
    if changes is None:
        return CompiledModel(formulation, Solver(formulation.model, backend, options), problem)
    return CompiledModel(formulation, UserModelSolver(formulation.model, backend, options, changes), problem)
