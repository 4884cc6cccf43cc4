"""The labels and sentences of a size spectrum."""

from collections.abc import Mapping

from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity


class SizeSpectrumPresenter(Presenter[SizeSpectrum]):
    optimality_checks = ("optimum", "equilibrium", "complementarity", "best_reply")

    def describe(self) -> str:
        return self.problem._describe()  # TRANSITIONAL

    def quantity(self, name: str) -> Quantity:
        return Quantity(*self.problem._quantity(name))  # TRANSITIONAL

    def headline_figures(self) -> tuple[str, ...]:
        return self.problem._HEADLINES  # TRANSITIONAL

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(solution)  # TRANSITIONAL: pass the problem and the labels
