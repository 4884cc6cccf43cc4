"""How the rest of optfish reaches an age-structured fishery."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.problems.age_structured.sections import OVER_DRAWS
from optfish.results.solution import Solution
from optfish.results.view import View

from .limits import SHADOW_PRICE_NAMES
from .view import AgeStructuredPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.results.study import Study
    from optfish.solvers.aliases import Model


class AgeStructuredKind(Kind[AgeStructured]):
    declaration = AgeStructured
    numerical_sections = ("assessment",)

    def parameters(self, problem: AgeStructured) -> AgeStructuredParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[AgeStructured, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: AgeStructured) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: AgeStructured) -> AgeStructuredPresenter:
        return AgeStructuredPresenter(problem)

    def policy_value(self, problem: AgeStructured, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .for_studies import policy_value

        if efforts is None:
            raise InputError("a policy of another kind of problem")
        return policy_value(problem, solution, efforts)

    def effort_path(self, solution: Solution) -> EffortPath:
        from .for_studies import effort_path

        return effort_path(solution)

    def limits(self, problem: AgeStructured) -> Mapping[str, str]:
        has_mesh = problem.policy.mesh != "given"
        return {key: name for key, name in SHADOW_PRICE_NAMES.items() if has_mesh or "mesh" not in key}

    def limit_range(self, problem: AgeStructured, key: str) -> tuple[float, float]:
        from .for_studies import limit_range

        return limit_range(problem, key)

    def prices_are_slopes(self, problem: AgeStructured) -> bool:
        if problem.policy.form == "steady_state":
            return problem.objective.discount_rate == 0
        return problem.policy.form not in OVER_DRAWS

    def multipliers_give_slopes(self, problem: AgeStructured) -> bool:
        """Not for the golden rule, whose trial stock moves too; nor where a steady state's mesh or utility is added."""
        is_outside_model = problem.objective.utility_curvature > 0 or problem.policy.mesh != "given"
        return self.prices_are_slopes(problem) and not (problem.policy.form == "steady_state" and is_outside_model)

    def view(self, solution: Solution) -> View:
        from optfish.kinds.age_structured.studies.reference_points_view import TITLE, ReferencePointsPresenter

        if solution.title == TITLE:  # in a saved solution, nothing else tells
            return ReferencePointsPresenter(self.problem_of(solution)).view(solution)
        return super().view(solution)

    def studies(self) -> Sequence[type[Study]]:
        from optfish.kinds.age_structured.studies.advice_view import Advice
        from optfish.kinds.age_structured.studies.strategies_view import Strategies

        return Advice, Strategies
