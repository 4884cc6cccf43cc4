"""How the rest of optfish reaches open access by body mass."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.open_access.declaration import OpenAccess
from optfish.problems.open_access.parameters import OpenAccessParameters, parameters_of
from optfish.results.solution import Solution

from .view import OpenAccessPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.solvers.aliases import Model


class OpenAccessKind(Kind[OpenAccess]):
    """Slopes come from reruns: the model's numbers are those of its cells, which move with the parameters."""

    declaration = OpenAccess
    numerical_sections = ("dynamics",)

    def parameters(self, problem: OpenAccess) -> OpenAccessParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[OpenAccess, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: OpenAccess) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: OpenAccess) -> OpenAccessPresenter:
        return OpenAccessPresenter(problem)

    def policy_value(self, problem: OpenAccess, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        self.problem_of(solution)  # refuses a solution of another kind
        return policy_value(problem, solution)
