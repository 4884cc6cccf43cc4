"""How the rest of optfish reaches a problem in the user's own equations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.parameters import EquationsParameters, parameters_of
from optfish.results.solution import Solution

from .view import EquationsPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.solvers.aliases import Model


class EquationsKind(Kind[Equations]):
    declaration = Equations
    numerical_keys = ("guess", "times", "at_time")

    def parameters(self, problem: Equations) -> EquationsParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[Equations, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: Equations) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: Equations) -> EquationsPresenter:
        return EquationsPresenter(problem)

    def minimises(self, problem: Equations) -> bool:
        return problem.objective.minimize is not None

    def policy_value(self, problem: Equations, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        return policy_value(problem, self.problem_of(solution), solution)

    def limits(self, problem: Equations) -> Mapping[str, str]:
        from .frontiers import limit_keys

        return limit_keys(problem)

    def limit_range(self, problem: Equations, key: str) -> tuple[float, float]:
        from .frontiers import limit_range

        return limit_range(problem, key)

    def prices_are_slopes(self, problem: Equations) -> bool:
        return problem.policy.form != "steady_state" or problem.objective.discount_rate == 0

    def multipliers_give_slopes(self, problem: Equations) -> bool:
        """Not for a steady state, whose model is the conditions of optimality."""
        return problem.policy.form != "steady_state"
