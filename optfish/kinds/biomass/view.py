"""The labels and sentences of a biomass fishery."""

from collections.abc import Mapping

from optfish.problems.biomass.declaration import Biomass
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity


class BiomassPresenter(Presenter[Biomass]):
    def describe(self) -> str:
        return self.problem._describe()  # TRANSITIONAL

    def quantity(self, name: str) -> Quantity:
        return Quantity(*self.problem._quantity(name))  # TRANSITIONAL

    def headline_figures(self) -> tuple[str, ...]:
        return self.problem._HEADLINES  # TRANSITIONAL

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(solution)  # TRANSITIONAL: pass the problem and the labels
