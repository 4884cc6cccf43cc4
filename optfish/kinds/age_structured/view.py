"""The labels and sentences of an age-structured fishery."""

from collections.abc import Mapping

from optfish.common.json_data import plain
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import BriefTable, Labels, Panel, Quantity, columns_with_units

_MOST_FORECAST_YEARS = 12


class AgeStructuredPresenter(Presenter[AgeStructured]):
    def describe(self) -> str:
        return self.problem._describe()  # TRANSITIONAL

    def quantity(self, name: str) -> Quantity:
        return Quantity(*self.problem._quantity(name))  # TRANSITIONAL

    def headline_figures(self) -> tuple[str, ...]:
        return self.problem._HEADLINES  # TRANSITIONAL

    def answer_figures(self) -> tuple[str, ...]:
        return self.problem._answers()  # TRANSITIONAL

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        """A short forecast is shown year by year."""
        years = solution.columns["years"]
        if solution.status != "simulated" or not 1 < len(years["year"]) <= _MOST_FORECAST_YEARS:
            return []
        names = ["year", "effort", "mean_f", "catch", "landings", "ssb", "profit"]
        return [columns_with_units(plain(years), names, self.quantity)]

    def unit_of_column(self, table: str, column: str, labels: Labels) -> str:
        """Each limit's price has a unit of its own."""
        return "" if (table, column) == ("limits", "shadow_price") else labels(column).unit

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(solution)  # TRANSITIONAL: pass the problem and the labels
