"""The labels and sentences of a size spectrum."""

import re
from collections.abc import Mapping
from typing import ClassVar

from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.sections import present_fleets
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity

_REGIMES = {
    "optimum": "The steady state that is best for all fleets together",
    "nash": "The steady state in which each fleet does best for itself",
    "open_access": "Open access",
    "today": "Today's steady state",
    "path": "The best path from today",
}
_MAX_HEADLINE_FLEETS = 4


class SizeSpectrumPresenter(Presenter[SizeSpectrum]):
    optimality_checks = ("optimum", "best_reply", "complementarity")
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "weight": Quantity("weight", "g"),
        "effort": Quantity("effort", "1 / year"),
        "yield": Quantity("yield", "t / year"),
        "rent": Quantity("rent", "{money} / year"),
        "stock": Quantity("stock", "g / m^3"),
        "mean_price": Quantity("mean price", "{money} / t"),
        "cost_level": Quantity("cost level", "{money} / t"),
        "tax": Quantity("corrective tax", "{money} / t"),
        "total_benefit": Quantity("total benefit of a tonne", "{money} / t"),
        "growth_rate": Quantity("growth rate of the slowest disturbance", "1 / year"),
        "period": Quantity("its period", "years"),
        "volume": Quantity("volume of the sea", "m^3"),
        "value_of_no_change": Quantity("present value of today's efforts", "{money}"),
        "simulated_value": Quantity("present value of this path in short steps", "{money}"),
        "penalty": Quantity("of which the smoothing penalty takes", "{money}"),
    }

    def describe(self) -> str:
        regime, fleets = self.problem.policy.regime, present_fleets(self.problem.fleets)
        held = [name for name, fleet in fleets.items() if fleet.effort is not None or fleet.catch is not None]
        subject = "The steady state" if held and regime == "today" else _REGIMES[regime]
        if held:
            subject += f", with {' and '.join(held)} held as given"
        return f"{subject}, discounted at {100 * self.problem.objective.discount_rate:g}% a year"

    def quantity(self, name: str) -> Quantity:
        """A fleet's figure is named after the quantity and then the fleet, as in "rent_large"."""
        money = self.problem.units.money
        if name == "objective" and self.problem.policy.regime == "path":
            return Quantity("present value of rent", money)
        if name == "objective":
            return Quantity("total rent", f"{money} / year")
        if benefit := re.fullmatch(r"benefit_(?P<to>.+)_from_(?P<by>.+)", name):
            return Quantity(f"benefit to {benefit['to']} of a tonne of {benefit['by']}", f"{money} / t")
        for fleet in present_fleets(self.problem.fleets):
            figure = name.removesuffix(f"_{fleet}")
            if figure != name and figure in self.quantities:
                label, unit = super().quantity(figure)
                return Quantity(f"{label} of {fleet}", unit)
        return super().quantity(name)

    def headline_figures(self) -> tuple[str, ...]:
        fleets = list(present_fleets(self.problem.fleets))
        figures = ["objective", *(f"effort_{name}" for name in fleets[:_MAX_HEADLINE_FLEETS])]
        if len(fleets) > 1:
            figures.append(f"benefit_{fleets[1]}_from_{fleets[0]}")
        return tuple(figures)

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
