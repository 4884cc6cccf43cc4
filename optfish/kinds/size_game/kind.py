"""How the rest of optfish reaches a size game."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from optfish.common.errors import InputError
from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import SizeGameParameters, parameters_of
from optfish.results.solution import Solution

from .view import SizeGamePresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.results.study import Study
    from optfish.solvers.aliases import Model


class SizeGameKind(Kind[SizeGame]):
    """Slopes come from reruns: rent is seldom what the players maximise, and the model's numbers move with its grid."""

    declaration = SizeGame
    numerical_sections = ("best_reply",)

    def parameters(self, problem: SizeGame) -> SizeGameParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[SizeGame, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: SizeGame) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: SizeGame) -> SizeGamePresenter:
        return SizeGamePresenter(problem)

    def policy_value(self, problem: SizeGame, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        return policy_value(problem, solution, self.problem_of(solution))

    def limits(self, problem: SizeGame) -> Mapping[str, str]:
        return {"quota.size": "quota_price"}

    def limit_range(self, problem: SizeGame, key: str) -> tuple[float, float]:
        if problem.quota.unit == "none":
            raise InputError('there is no quota to vary. Set quota.unit to "numbers", "weight" or "value".')
        used_without_limit = problem.replace({key: 1e300}).solve().summary["quota_used"]
        return 0.05 * used_without_limit, used_without_limit

    def prices_are_slopes(self, problem: SizeGame) -> bool:
        return problem.fleet.players == 1 and problem.tax.unit == "none"

    def studies(self) -> Sequence[type[Study]]:
        from .studies.instruments import Instruments

        return (Instruments,)

    def instruments(self, problem: SizeGame) -> Mapping[str, SizeGame]:
        from .studies.instruments import regulated_games

        return regulated_games(problem)
