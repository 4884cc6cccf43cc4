"""The labels and sentences of open access by body mass."""

from collections.abc import Mapping
from typing import ClassVar

from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity

_DESCRIPTIONS = {
    "open_access": "The open-access equilibrium",
    "largest_yield": "Open access at the price level that gives the largest yield",
    "managed": "The largest yield from fishing at one body mass",
    "best_yield": "The sole owner's largest yield",
    "best_profit": "The sole owner's largest profit",
}


class OpenAccessPresenter(Presenter[OpenAccess]):
    optimality_checks = ("optimum", "complementarity")
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "yield": Quantity("yield", "{biomass} / year"),
        "profit": Quantity("profit", "{money} / year"),
        "weight": Quantity("body mass", "{weight}"),
        "min_weight": Quantity("smallest mass fished", "{weight}"),
        "max_weight": Quantity("largest mass fished", "{weight}"),
        "peak_weight": Quantity("mass at which a cohort's biomass peaks", "{weight}"),
        "effort": Quantity("effort, summed over ln mass", "1 / year"),
        "effort_by_mass": Quantity("effort, summed over mass", "{weight} / year"),
        "fishing_mortality": Quantity("fishing mortality, summed over a life", ""),
        "biomass": Quantity("biomass per unit of ln mass", "{biomass}"),
        "production": Quantity("production", "{biomass} / year"),
        "ssb": Quantity("spawning biomass", "{biomass}"),
        "recruitment_ratio": Quantity("recruitment, over the unfished", ""),
        "spawning_ratio": Quantity("spawning per recruit, over the unfished", ""),
        "correlation": Quantity("correlation of effort and production", ""),
        "profitability": Quantity("profitability: highest price over cost", "1 / {biomass}"),
        "price_multiple": Quantity("multiple of the given prices", ""),
        "oscillation": Quantity("swing of yield in the last sixth, as a share", ""),
        "year": Quantity("year", ""),
    }

    def describe(self) -> str:
        return _DESCRIPTIONS[self.problem.policy.form]

    def quantity(self, name: str) -> Quantity:
        if name == "objective":
            name = "profit" if self.problem.policy.form == "best_profit" else "yield"
        return super().quantity(name)

    def headline_figures(self) -> tuple[str, ...]:
        return ("objective", "min_weight", "effort", "recruitment_ratio")

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
