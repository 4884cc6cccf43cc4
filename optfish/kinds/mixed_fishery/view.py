"""The labels and sentences of a mixed fishery, and the tables that the terminal shows."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from optfish.common.aliases import Columns
from optfish.common.text import listed, percent
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import BriefTable, KeyFigure, Labels, Panel, Quantity, View, columns_with_units

_BY_WEIGHT, _YEARLY = "{money} / {biomass}", "{money} / year"
_BY_PREFIX = {
    "present_value_": Quantity("present value of", "{money}"),
    "change_": Quantity("change from the optimum for", "{money}"),
    "shadow_price_min_ssb_": Quantity("shadow price of the spawning floor of", _BY_WEIGHT),
    "shadow_price_max_catch_": Quantity("shadow price of the cap on the catch of", _BY_WEIGHT),
    "shadow_price_min_present_value_": Quantity("shadow price of the floor under the value of"),
}
_REGIMES = {
    "optimum": "The sole owner's best efforts",
    "nash": "An open-loop Nash equilibrium",
    "coalitions": "All players together, and what each coalition could get alone",
    "open_access": "Open access",
    "tradable_quotas": "Tradable quotas",
}


class MixedFisheryPresenter(Presenter[MixedFishery]):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "objective": Quantity("present value of all fleets", "{money}"),
        "weighted_objective": Quantity("weighted sum of the fleets' values", "{money}"),
        "terminal_value": Quantity("of which after the horizon", "{money}"),
        "objective_at_quota_prices": Quantity("value if all fleets pay the quota prices", "{money}"),
        "loss_at_quota_prices": Quantity("share lost by one price per weight"),
        "objective_without_cooperation": Quantity("value if all play alone", "{money}"),
        "stability_surplus": Quantity("stability surplus", "{money}"),
        "shapley_in_core": Quantity("the Shapley value is in the core"),
        "tax_revenue": Quantity("of which paid in tax", "{money}"),
        "quota_rent": Quantity("rent of the quotas", "{money}"),
        "rent_share": Quantity("share of the best value"),
        "revenue": Quantity("revenue", _YEARLY),
        "cost": Quantity("cost", _YEARLY),
        "profit": Quantity("profit", _YEARLY),
        "tax": Quantity("tax", _YEARLY),
        "quota_payment": Quantity("paid for quota, less quota sold", _YEARLY),
        "ssb": Quantity("spawning biomass", "{biomass}"),
        "biomass": Quantity("biomass", "{biomass}"),
        "catch": Quantity("catch", "{biomass} / year"),
        "landings": Quantity("landings", "{biomass} / year"),
        "quota_bought": Quantity("quota bought", "{biomass} / year"),
        "quota_used": Quantity("share of the quota used"),
        "mean_f": Quantity("mean F", "1 / year"),
        "fishing_mortality": Quantity("fishing mortality", "1 / year"),
        "natural_mortality": Quantity("natural mortality, with predation", "1 / year"),
        "numbers": Quantity("numbers", "{numbers}"),
        "quota_price": Quantity("quota price", _BY_WEIGHT),
        "fee_per_weight": Quantity("the fleet's fee by weight", _BY_WEIGHT),
        "fee": Quantity("fee for a fish caught", "{money} / {numbers}"),
        "shadow_price": Quantity("shadow price of a fish", "{money} / {numbers}"),
        "shadow_price_min_ssb": Quantity("shadow price of the spawning floor", _BY_WEIGHT),
        "shadow_price_max_catch": Quantity("shadow price of the cap on the catch", _BY_WEIGHT),
        "value": Quantity("present value", "{money}"),
        "present_value": Quantity("present value", "{money}"),
        "alone": Quantity("if all play alone", "{money}"),
        "shapley": Quantity("Shapley value", "{money}"),
        "free_rider": Quantity("as a free rider", "{money}"),
        "worth": Quantity("worth", "{money}"),
    }
    optimality_checks = ("optimum", "deviation", "entry", "shares", "market")
    price_names = ("shadow_price", "fee", "quota_price")
    share_names = ("rent_share", "loss_at_quota_prices")

    def describe(self) -> str:
        policy, objective = self.problem.policy, self.problem.objective
        subject = _REGIMES.get(policy.regime) or f"Fixed quota shares, with each fleet stopping at {self._stop()}"
        if policy.form == "constant":
            subject += ", with constant efforts"
        years = f"{objective.years} years" if objective.years > 1 else "1 year"
        return f"{subject}, over {years}{' and beyond' if objective.terminal == 'steady_state' else ''}"

    def _stop(self) -> str:
        stop_at = self.problem.policy.stop_at
        return {"min": "its first quota", "max": "its last quota"}.get(stop_at, f"its quota of {stop_at}")

    def quantity(self, name: str) -> Quantity:
        label, unit = self.quantities.get(name, Quantity(name.replace("_", " ")))
        for prefix, quantity in _BY_PREFIX.items():
            if name.startswith(prefix):
                label, unit = f"{quantity.label} {name.removeprefix(prefix)}", quantity.unit
        if self.problem.objective.maximize == "yield":  # landings then stand in for money
            label = label.replace("present value", "discounted landings").replace("profit", "landings")
            unit = unit.replace(_BY_WEIGHT, "").replace("{money}", "{biomass}")
        return Quantity(label, unit.format(**dict(self.problem.units)))

    def unit_of_column(self, table: str, column: str, labels: Labels) -> str:
        return f"{labels(column).unit} / year" if column == "quota_rent" else labels(column).unit

    def headline_figures(self) -> tuple[str, ...]:
        return "objective", *(f"present_value_{fleet}" for fleet in self.problem.fleets.by_name())

    def answer_figures(self) -> tuple[str, ...]:
        return "objective", "objective_at_quota_prices", "objective_without_cooperation", "quota_rent", "tax_revenue"

    def key_figures(self, solution: Solution) -> list[KeyFigure]:
        """The fleets' values have a table of their own."""
        labels = self.labels(solution)
        of_fleets = {labels(name).label for name in solution.summary if name.startswith("present_value_")}
        figures = [figure for figure in super().key_figures(solution) if figure.label not in of_fleets]
        loss = labels("loss_at_quota_prices").label
        share = percent(solution.summary.get("loss_at_quota_prices"))
        return [figure._replace(value=share) if figure.label == loss else figure for figure in figures]

    def view(self, solution: Solution) -> View:
        view, solver = super().view(solution), solution.solver
        if "equilibria" not in solver:
            return view
        found = "one equilibrium" if solver["equilibria"] == 1 else f"{solver['equilibria']} equilibria"
        line = f"The search found {found} from {solver['starts_tried']} starts. There may be others."
        return replace(view, evidence=[*view.evidence[:-1], line, *view.evidence[-1:]])

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        tables = [self._fleets_table(solution), self._stocks_table(solution)]
        columns, labels = solution.columns, self.labels(solution)
        if "coalitions" in columns:
            tables.append(self._players_table(solution))
            tables.append(columns_with_units(columns["coalitions"], ["coalition", "worth", "shapley"], labels))
        elif self.problem.policy.regime == "nash" and solution.status != "simulated":
            tables.append(columns_with_units(columns["players"], ["player", "value"], labels))
        return tables

    def _shown_years(self) -> dict[int, str]:
        """The first and the middle year, with their names. The last would show the end of the horizon at work."""
        start, years = self.problem.objective.start_year, (0, self.problem.objective.years // 2)
        return {year: f"year {year}" if start is None else str(start + year) for year in years}

    def _fleets_table(self, solution: Solution) -> BriefTable:
        columns, value = solution.columns["fleets"], self.labels(solution)("present_value")
        fleets, years = list(dict.fromkeys(columns["fleet"])), self._shown_years()
        rows: list[list[object]] = [["fleet", value.label, *["effort"] * len(years)], ["", value.unit, *years.values()]]
        for at, fleet in enumerate(fleets):
            efforts = [_rounded(columns["effort"][year * len(fleets) + at]) for year in years]
            rows.append([fleet, solution.summary[f"present_value_{fleet}"], *efforts])
        if "stopped_by" not in columns:
            return BriefTable(rows, "<" + ">" * (1 + len(years)))
        causes = [Counter(columns["stopped_by"][at :: len(fleets)]).most_common() for at in range(len(fleets))]
        cells = ["stopped by", "(years)", *(", ".join(f"{name} ({count})" for name, count in one) for one in causes)]
        return BriefTable(
            [[*row, cell] for row, cell in zip(rows, cells, strict=True)], "<" + ">" * (1 + len(years)) + "<"
        )

    def _stocks_table(self, solution: Solution) -> BriefTable:
        columns, years = solution.columns["stocks"], self._shown_years()
        chosen = [row for row, year in enumerate(columns["year"]) if year in years]
        shown: Columns = {"stock": [f"{columns['stock'][row]}, {years[columns['year'][row]]}" for row in chosen]}
        for name in "ssb", "catch", "mean_f", "quota_price", "quota_used":
            if name in columns:
                cells = [_rounded(columns[name][row]) for row in chosen]
                shown[name] = list(map(percent, cells)) if name == "quota_used" else cells
        return columns_with_units(shown, list(shown), self.labels(solution))

    def _players_table(self, solution: Solution) -> BriefTable:
        columns = solution.columns["players"]
        table = columns_with_units(
            columns, ["player", "value", "alone", "shapley", "free_rider"], self.labels(solution)
        )
        margin = 1e-9 * abs(solution.summary["objective"])
        shares = zip(columns["player"], columns["shapley"], columns["free_rider"], strict=True)
        tempted = [player for player, shapley, free_rider in shares if free_rider > shapley + margin]
        lines = [f"Riding free pays more than the Shapley value for {listed(tempted)}."] if tempted else []
        return replace(table, explanation=lines)

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)


def _rounded(cell: float | None) -> float | None:
    """None for an empty cell."""
    return None if cell is None or cell != cell else float(f"{cell:.4g}")
