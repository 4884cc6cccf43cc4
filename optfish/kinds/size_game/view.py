"""The labels and sentences of a size game."""

from collections.abc import Mapping
from typing import ClassVar

from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.sections import Unit
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import Labels, Panel, Quantity


class SizeGamePresenter(Presenter[SizeGame]):
    optimality_checks = ("optimum", "equilibrium", "complementarity", "best_reply", "leader", "follower")
    share_names = ("rent_share",)
    price_names = ("shadow_price", "costate", "quota_price")
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "objective": Quantity("rent", "{money}"),
        "rent": Quantity("rent", "{money}"),
        "first_best_rent": Quantity("first-best rent", "{money}"),
        "rent_share": Quantity("share of first-best rent", ""),
        "profit_per_player": Quantity("profit of a player, after quota and tax", "{money}"),
        "first_size": Quantity("first size", "{size}"),
        "last_size": Quantity("last size", "{size}"),
        "peak_size": Quantity("size at which unfished biovalue peaks", "{size}"),
        "min_size": Quantity("minimum size", "{size}"),
        "max_effort": Quantity("cap on effort", "1 / {size}"),
        "size": Quantity("size", "{size}"),
        "catch": Quantity("catch", "{biomass}"),
        "tax_revenue": Quantity("tax revenue", "{money}"),
        "biovalue": Quantity("biovalue", "{money}"),
        "numbers": Quantity("numbers", "{numbers}"),
        "fishing_mortality": Quantity("fishing mortality", "1 / {size}"),
        "shadow_price": Quantity("shadow price of a fish", "{money} per {numbers}"),
        "costate": Quantity("co-state: the revenue still to come", "{money}"),
    }

    def describe(self) -> str:
        gear = "knife-edge" if self.problem.fleet.selectivity == "knife_edge" else "perfect"
        return f"{self._players()}, with {gear} selectivity and {self._rules()}"

    def quantity(self, name: str) -> Quantity:
        """Some units depend on the gear, or on what the quota and the tax count."""
        problem = self.problem
        match name:
            case "effort":
                is_rate = problem.fleet.selectivity == "knife_edge"
                unit = f"1 / {problem.units.size}" if is_rate else "summed over sizes"
                return Quantity("effort of all players", unit)
            case "quota":
                return Quantity("quota", self._unit_of_amount(problem.quota.unit))
            case "quota_used":
                return Quantity("quota used", self._unit_of_amount(problem.quota.unit))
            case "quota_price":
                return Quantity("quota price", self._unit_of_charge(problem.quota.unit))
            case "quota_prices":
                return Quantity("prices that clear the market", self._unit_of_charge(problem.quota.unit))
            case "tax_rate":
                return Quantity("tax rate", self._unit_of_charge(problem.tax.unit))
        return super().quantity(name)

    def headline_figures(self) -> tuple[str, ...]:
        return ("objective", "first_size", "effort", "rent_share")

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)

    def _players(self) -> str:
        players = self.problem.fleet.players
        if players == 1:
            return "The sole owner"
        if players == "free_entry":
            return "Free entry"
        return f"The equilibrium of {players} players"

    def _rules(self) -> str:
        problem, rules = self.problem, []
        if problem.quota.unit != "none":
            rules.append(f"a quota in {problem.quota.unit}")
        if problem.tax.unit != "none":
            rules.append(f"a tax on {problem.tax.unit}")
        if problem.limits.min_size is not None:
            rules.append("a minimum size")
        if problem.limits.max_effort is not None:
            rules.append("an effort cap")
        return " and ".join(rules) or "no rules"

    def _unit_of_amount(self, counted: Unit) -> str:
        units = self.problem.units
        labels = {"none": "", "numbers": units.numbers, "weight": units.biomass, "value": units.money}
        return labels[counted]

    def _unit_of_charge(self, counted: Unit) -> str:
        if counted == "none":
            return ""
        if counted == "value":
            return "share of value"
        return f"{self.problem.units.money} per {self._unit_of_amount(counted)}"
