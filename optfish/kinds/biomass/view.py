"""The labels and sentences of a biomass fishery."""

from collections.abc import Mapping
from typing import ClassVar

from optfish.kinds.aims import aim_of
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
        "revenue": Quantity("revenue", "{money} / year"),
        "cost": Quantity("cost", "{money} / year"),
        "consumer_surplus": Quantity("consumer surplus", "{money} / year"),
        "tail_effort": Quantity("effort in the long run"),
        "stable": Quantity("stable under this effort"),
        "extinction": Quantity("extinction is optimal"),
    }

    def describe(self) -> str:
        objective = self.problem.objective
        policy = f"path over {objective.years:g} years" if self.problem.policy.form == "path" else "steady state"
        percent = 100 * objective.discount_rate
        aim = aim_of(objective.maximize, objective.stock_value > 0, objective.utility_curvature)
        return f"The {policy} that maximises {aim}, discounted at {percent:g}% a year"

    def _gain_unit(self) -> str:
        units = self.problem.units
        return units.biomass if self.problem.objective.maximize == "yield" else units.money

    def objective_unit(self) -> str:
        return "utility" if self.problem.objective.utility_curvature else self._gain_unit()

    def _objective(self) -> Quantity:
        objective, is_steady = self.problem.objective, self.problem.policy.form == "steady_state"
        if objective.utility_curvature:
            return Quantity("steady utility" if is_steady else "discounted utility")
        subject = "gain" if objective.stock_value else objective.maximize
        if is_steady:
            return Quantity(f"steady {subject}", f"{self._gain_unit()} / year")
        label = f"discounted {subject}" if objective.maximize == "yield" else "net present value"
        return Quantity(label, self._gain_unit())

    def quantity(self, name: str) -> Quantity:
        """The objective and the shadow prices are in money, biomass or utility, whichever is maximised."""
        units, unit = self.problem.units, self.objective_unit()
        if name == "objective":
            return self._objective()
        if name == "equivalent_gain":
            return Quantity("steady gain that would be as good", f"{self._gain_unit()} / year")
        if name == "terminal_value":
            return Quantity("of which after the horizon", unit)
        if name == "shadow_price":
            return Quantity("shadow price of the stock", f"{unit} per {units.biomass}")
        if name.startswith("shadow_price_"):
            return Quantity(f"shadow price of {name.removeprefix('shadow_price_')}", f"{unit} per unit")
        return super().quantity(name)

    def headline_figures(self) -> tuple[str, ...]:
        return ("objective", "equivalent_gain", "biomass", "effort", "mean_effort", "final_biomass")

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
