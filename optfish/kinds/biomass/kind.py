"""How the rest of optfish reaches a biomass fishery."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.biomass.declaration import Biomass
from optfish.problems.biomass.parameters import BiomassParameters, parameters_of
from optfish.results.solution import Solution

from .view import BiomassPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.solvers.aliases import Model


class BiomassKind(Kind[Biomass]):
    declaration = Biomass

    def parameters(self, problem: Biomass) -> BiomassParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[Biomass, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: Biomass) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: Biomass) -> BiomassPresenter:
        return BiomassPresenter(problem)

    def policy_value(self, problem: Biomass, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        if efforts is None:
            raise InputError("a policy of another kind of problem")
        return policy_value(problem, solution, efforts)

    def effort_path(self, solution: Solution) -> EffortPath:
        from .given_policy import effort_path

        return effort_path(solution)

    def limits(self, problem: Biomass) -> Mapping[str, str]:
        return {
            "limits.min_biomass": "shadow_price_min_biomass",
            "limits.max_catch": "shadow_price_max_catch",
            "policy.max_effort": "shadow_price_max_effort",
        }

    def limit_range(self, problem: Biomass, key: str) -> tuple[float, float]:
        from .limit_ranges import limit_range

        return limit_range(problem, key)

    def prices_are_slopes(self, problem: Biomass) -> bool:
        is_discounted = problem.objective.discount_rate > 0
        if problem.policy.form == "steady_state":
            return not is_discounted
        return is_discounted or problem.objective.terminal == "none"

    def multipliers_give_slopes(self, problem: Biomass) -> bool:
        return problem.policy.form == "path" and self.prices_are_slopes(problem)
