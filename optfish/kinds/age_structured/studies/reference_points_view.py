"""The view of reference points, which come as a solution with a title of their own."""

from collections.abc import Mapping
from dataclasses import replace

from optfish.common.json_data import plain
from optfish.common.text import readable
from optfish.kinds.age_structured.view import AgeStructuredPresenter
from optfish.results.solution import Solution
from optfish.results.view import BriefTable, KeyFigure, Labels, Panel, View, columns_with_units

TITLE = "Reference points, in equilibrium"


class ReferencePointsPresenter(AgeStructuredPresenter):
    def view(self, solution: Solution) -> View:
        usual = super().view(solution)
        tables = [replace(table, is_the_answer=table.name == "points") for table in usual.tables]
        return replace(usual, tables=tables, repeat="Run: optfish refpoints problem.toml")

    def caveat(self, solution: Solution) -> str:
        """None: each point that is an optimum has a check of its own name."""
        return ""

    def answer_phrases(self, solution: Solution) -> list[str]:
        points = {name: f for name, f in solution.summary.items() if name.startswith("f_") and f is not None}
        return [f"{name} is {readable(f, 3)}" for name, f in points.items()]

    def key_figures(self, solution: Solution) -> list[KeyFigure]:
        """None: the table of points holds them all."""
        return []

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        names = ["name", "f", "yield", "ssb", "recruits", "profit"]
        table = columns_with_units(plain(solution.columns["points"]), names, self.quantity)
        return [replace(table, explanation=[f"f is {self.quantity('mean_f').label}."])]

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .reference_points_plots import panels

        return panels(solution, labels)
