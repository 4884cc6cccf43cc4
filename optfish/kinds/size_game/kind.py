"""How the rest of optfish reaches a size game."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.size_game.declaration import SizeGame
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

    def parameters(self, problem: SizeGame) -> SizeGame:
        return problem  # TRANSITIONAL: parameters_of(problem)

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

        self.problem_of(solution)  # TRANSITIONAL: pass it on
        return policy_value(problem, solution)

    def limits(self, problem: SizeGame) -> Mapping[str, str]:
        return problem._LIMITS  # TRANSITIONAL

    def limit_range(self, problem: SizeGame, key: str) -> tuple[float, float]:
        from .given_policy import limit_range

        return limit_range(problem, key)

    def prices_are_slopes(self, problem: SizeGame) -> bool:
        return problem._prices_are_slopes()  # TRANSITIONAL

    def studies(self) -> Sequence[type[Study]]:
        from optfish.kinds.size_game.studies.instruments import Instruments

        return (Instruments,)

    def instruments(self, problem: SizeGame) -> Mapping[str, SizeGame]:
        return problem._instruments()  # TRANSITIONAL
