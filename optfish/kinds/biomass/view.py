"""The labels and sentences of a biomass fishery."""

from collections.abc import Mapping
from typing import ClassVar

from optfish.problems.biomass.declaration import Biomass
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity


class BiomassPresenter(Presenter[Biomass]):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "time": Quantity("time", "years"),
        "biomass": Quantity("biomass", "{biomass}"),
        "final_biomass": Quantity("biomass at the end", "{biomass}"),
        "steady_biomass": Quantity("biomass in the discounted steady state", "{biomass}"),
        "msy_biomass": Quantity("biomass at the largest yield (MSY)", "{biomass}"),
        "mey_biomass": Quantity("biomass at the largest profit (MEY)", "{biomass}"),
        "open_access_biomass": Quantity("biomass under open access", "{biomass}"),
        "msy": Quantity("largest sustainable yield", "{biomass} / year"),
        "catch": Quantity("catch", "{biomass} / year"),
        "profit": Quantity("profit", "{money} / year"),
        "tail_effort": Quantity("effort in the long run"),
        "stable": Quantity("stable under this effort"),
        "extinction": Quantity("extinction is optimal"),
    }

    def describe(self) -> str:
        objective = self.problem.objective
        policy = f"path over {objective.years:g} years" if self.problem.policy.form == "path" else "steady state"
        percent = 100 * objective.discount_rate
        return f"The {policy} that maximises {objective.maximize}, discounted at {percent:g}% a year"

    def quantity(self, name: str) -> Quantity:
        """The objective and the shadow prices are in money or in biomass, whichever is maximised."""
        units, maximised = self.problem.units, self.problem.objective.maximize
        unit = units.money if maximised == "profit" else units.biomass
        if name == "objective" and self.problem.policy.form == "steady_state":
            return Quantity(f"steady {maximised}", f"{unit} / year")
        if name == "objective":
            return Quantity("net present value" if maximised == "profit" else "discounted yield", unit)
        if name == "terminal_value":
            return Quantity("of which after the horizon", unit)
        if name == "shadow_price":
            return Quantity("shadow price of the stock", f"{unit} per {units.biomass}")
        if name.startswith("shadow_price_"):
            return Quantity(f"shadow price of {name.removeprefix('shadow_price_')}", f"{unit} per unit")
        return super().quantity(name)

    def headline_figures(self) -> tuple[str, ...]:
        return ("objective", "biomass", "effort", "mean_effort", "final_biomass")

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
