"""How the rest of optfish reaches a size spectrum."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from optfish.kinds.findings import EffortPath, Findings, PolicyValue
from optfish.kinds.interface import Kind
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters, parameters_of
from optfish.results.solution import Solution

from .view import SizeSpectrumPresenter

if TYPE_CHECKING:
    from optfish.kinds.workspace import Workspace
    from optfish.solvers.aliases import Model


class SizeSpectrumKind(Kind[SizeSpectrum]):
    """Slopes come from reruns: the calibration moves with the parameters."""

    declaration = SizeSpectrum
    numerical_sections = ("dynamics", "map", "path")
    often_zero = ("total_benefit",)

    def parameters(self, problem: SizeSpectrum) -> SizeSpectrumParameters:
        return parameters_of(problem)

    def solution_method(self) -> Callable[[SizeSpectrum, Workspace], Findings]:
        from .solve import solve

        return solve

    def build(self, problem: SizeSpectrum) -> Model:
        from .solve import build

        return build(problem)

    def simulation_method(self) -> Callable[..., Findings]:
        from .given_policy import simulate

        return simulate

    def presenter(self, problem: SizeSpectrum) -> SizeSpectrumPresenter:
        return SizeSpectrumPresenter(problem)

    def policy_value(self, problem: SizeSpectrum, solution: Solution, efforts: EffortPath | None) -> PolicyValue:
        from .given_policy import policy_value

        return policy_value(problem, solution, self.problem_of(solution))
