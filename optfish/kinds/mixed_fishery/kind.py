"""How the rest of optfish reaches a mixed fishery."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters, parameters_of
from optfish.results.solution import Solution

from .view import MixedFisheryPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.results.study import Study
    from optfish.solvers.aliases import Model


class MixedFisheryKind(Kind[MixedFishery]):
    declaration = MixedFishery

    def parameters(self, problem: MixedFishery) -> MixedFisheryParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[MixedFishery, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: MixedFishery) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: MixedFishery) -> MixedFisheryPresenter:
        return MixedFisheryPresenter(problem)

    def policy_value(self, problem: MixedFishery, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        self.problem_of(solution)
        return policy_value(problem, solution)

    def limits(self, problem: MixedFishery) -> Mapping[str, str]:
        from .limit_ranges import limit_prices

        if problem.policy.regime != "optimum":
            raise InputError('limits and floors bind only the optimum. Set policy.regime = "optimum".')
        return limit_prices(problem)

    def limit_range(self, problem: MixedFishery, key: str) -> tuple[float, float]:
        from .limit_ranges import limit_range

        return limit_range(problem, key)

    def prices_are_slopes(self, problem: MixedFishery) -> bool:
        return len({fleet.weight for fleet in problem.fleets.by_name().values()}) <= 1

    def multipliers_give_slopes(self, problem: MixedFishery) -> bool:
        return problem.policy.regime == "optimum" and self.prices_are_slopes(problem)

    def studies(self) -> Sequence[type[Study]]:
        from .studies.instruments import Instruments

        return (Instruments,)

    def instruments(self, problem: MixedFishery) -> Mapping[str, MixedFishery]:
        from .studies.instruments import regimes

        return regimes(problem)[0]
