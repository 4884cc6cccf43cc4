"""What a kind of problem must provide. All shared code reaches a kind through this class, and never names one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from optfish.common.errors import InputError
from optfish.problems.base import Problem
from optfish.results.presenter import Presenter

if TYPE_CHECKING:  # declaring and simulating must not import Pyomo or pandas
    from optfish.results.solution import Solution
    from optfish.results.study import Study
    from optfish.results.view import View
    from optfish.solvers.aliases import Model

    from .findings import EffortPath, Findings, PolicyValue
    from .workspace import Workspace

P = TypeVar("P", bound=Problem)


class Kind(ABC, Generic[P]):
    """One kind of problem. A subclass sets `declaration`, and writes `parameters` and `solution_method`.

    The rest is optional. A method imports its module when it is called, so that a command loads only what it uses.
    """

    declaration: type[P]

    numerical_sections: ClassVar[tuple[str, ...]] = ()
    """The sections whose numbers say how to compute or what to show. `sensitivity` leaves them alone."""

    numerical_keys: ClassVar[tuple[str, ...]] = ()
    """The same for keys of these names, in any section."""

    often_zero: ClassVar[tuple[str, ...]] = ("shadow_price",)
    """How the names begin of figures that are zero at many optima, where their elasticities are noise."""

    @property
    def name(self) -> str:
        """The `kind` by which a problem file asks for it."""
        return str(self.declaration.model_fields["kind"].default)

    @abstractmethod
    def parameters(self, problem: P) -> object:
        """The frozen record of numbers that the formulation and the simulator both take."""

    @abstractmethod
    def solution_method(self) -> Callable[[P, Workspace], Findings]:
        """The function that solves the Pyomo model, tabulates the answer, and has the simulator check those tables."""

    def build(self, problem: P) -> Model:
        """The Pyomo model for a user to change, from `user_models.export_model`."""
        raise InputError(f"a problem of kind {self.name} has no model to hand out. Use solve.")

    def simulation_method(self) -> Callable[..., Findings]:
        """The function that runs a given policy. It takes the problem, and then the policy by keyword."""
        raise InputError(f"a problem of kind {self.name} cannot simulate a given policy. Use solve.")

    # Presenting

    def presenter(self, problem: P) -> Presenter[P]:
        return Presenter(problem)

    def view(self, solution: Solution) -> View:
        return self.presenter(self.problem_of(solution)).view(solution)

    def problem_of(self, solution: Solution) -> P:
        """The problem of a solution of this kind, with its own type."""
        if not isinstance(solution.problem, self.declaration):
            raise InputError("a policy of another kind of problem")
        return solution.problem

    # For `compare`

    def minimises(self, problem: P) -> bool:
        """Whether a smaller objective is better."""
        return False

    def policy_value(self, problem: P, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        """What the policy of any solution brings under this problem. Raises InputError if it cannot be carried over.

        `efforts` is what the solution's own kind gives as its `effort_path`.
        """
        raise InputError("policies of this kind of problem cannot be carried over")

    def effort_path(self, solution: Solution) -> EffortPath | None:
        """A solution's policy as one effort over time, if it is that. Other kinds can then follow it."""
        return None

    # For `frontier` and `sensitivity`

    def limits(self, problem: P) -> Mapping[str, str]:
        """The keys that have a shadow price, and the name of that price in the summary."""
        return {}

    def limit_range(self, problem: P, key: str) -> tuple[float, float]:
        """From where a limit would begin to bind, to about as tight as it can be."""
        raise InputError(f"the range of {key} is not known. Give its values.")

    def prices_are_slopes(self, problem: P) -> bool:
        """Whether the objective is what is maximised, so that a limit's shadow price is its slope."""
        return False

    def multipliers_give_slopes(self, problem: P) -> bool:
        """Whether the envelope theorem gives the objective's slope in every parameter. If not, reruns do."""
        return False

    # Studies of its own

    def studies(self) -> Sequence[type[Study]]:
        """The studies that suit this kind only, so that their saved results can be opened."""
        return ()

    def instruments(self, problem: P) -> Mapping[str, P]:
        """The problem under each way of regulating it, for a kind that has a study named "instruments"."""
        return {}
