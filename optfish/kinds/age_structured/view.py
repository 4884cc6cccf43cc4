"""The labels and sentences of an age-structured fishery."""

from collections.abc import Mapping

from optfish.common.json_data import plain
from optfish.kinds.aims import aim_of
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import start_year_of
from optfish.problems.age_structured.rules import chooses_trigger
from optfish.problems.by_year import varying_keys
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import BriefTable, Labels, Panel, Quantity, columns_with_units

from .limits import YEARLY_BOUNDS

_MOST_FORECAST_YEARS = 12
_QUANTITIES = {
    "effort": Quantity("effort"),
    "mean_effort": Quantity("mean effort"),
    "tail_effort": Quantity("effort after the horizon"),
    "ssb": Quantity("spawning biomass", "{biomass}"),
    "final_ssb": Quantity("spawning biomass in the last year", "{biomass}"),
    "next_ssb": Quantity("spawning biomass in the year after", "{biomass}"),
    "rule_trigger": Quantity("rule.trigger", "{biomass}"),
    "revenue": Quantity("revenue", "{money} / year"),
    "cost": Quantity("cost", "{money} / year"),
    "consumer_surplus": Quantity("consumer surplus", "{money} / year"),
    "biomass": Quantity("biomass", "{biomass}"),
    "catch": Quantity("catch", "{biomass} / year"),
    "mean_catch": Quantity("mean catch", "{biomass} / year"),
    "profit": Quantity("profit", "{money} / year"),
    "recruits": Quantity("recruits", "{numbers}"),
    "numbers": Quantity("numbers", "{numbers}"),
    "catch_numbers": Quantity("fish caught", "{numbers}"),
    "fishing_mortality": Quantity("fishing mortality", "1 / year"),
    "mean_catch_weight": Quantity("mean weight of a fish caught", "{weight}"),
    "first_age": Quantity("age at first capture", "years"),
    "landings": Quantity("landings", "{biomass} / year"),
    "yield": Quantity("yield", "{biomass} / year"),
    "yield_per_recruit": Quantity("yield per recruit", "{weight}"),
    "spawners_per_recruit": Quantity("spawning biomass per recruit", "{weight}"),
    "discards": Quantity("discards", "{biomass} / year"),
    "mean_biomass": Quantity("mean biomass", "{biomass}"),
    "mean_profit": Quantity("mean profit", "{money} / year"),
    "offset": Quantity("first age less the age of most biomass", "years"),
    "risk": Quantity("risk of low spawning biomass, worst year"),
    "risk_ever": Quantity("risk of it in any year"),
    "risk_ssb": Quantity("spawning biomass counted as low", "{biomass}"),
    "catch_cv": Quantity("variation of catch over time (CV)"),
    "biomass_cv": Quantity("variation of biomass over time (CV)"),
    "catch_change": Quantity("mean yearly change in catch, as a share"),
    "time_to_break_even": Quantity("time until profit beats the status quo", "years"),
    "time_to_steady_state": Quantity("time to steady state", "years"),
    "cohort_value": Quantity("value of an unfished cohort, relative"),
}
_IN_THE_OBJECTIVES_UNIT = {
    "standard_error": "standard error",
    "status_quo": "the same under the status quo",
    "gain": "gain over the status quo",
    "gain_error": "standard error of the gain",
    "terminal_value": "of which after the horizon",
}
_POLICIES = {
    "constant": "constant effort",
    "path": "path of effort",
    "replan": "path, planned anew each year,",
    "foresight": "path, with all recruits foreseen,",
}
_AFTER_THE_HORIZON = {"rule": "and on after them", "replan": "then the last plan"}
_MEAN_F_METHODS = {"plain": "plain mean", "weighted": "by numbers", "apical": "apical"}


class AgeStructuredPresenter(Presenter[AgeStructured]):
    quantities = _QUANTITIES

    def describe(self) -> str:
        objective, policy, rule = self.problem.objective, self.problem.policy, self.problem.rule
        rate = f"discounted at {100 * objective.discount_rate:.3g}% a year"
        aim = aim_of(
            objective.maximize,
            objective.stock_value > 0 or "objective.stock_value" in varying_keys(self.problem),
            objective.utility_curvature,
        )
        if policy.form == "steady_state" and policy.mesh != "given":
            return f"The steady state and mesh that maximise {aim}, {rate}"
        if policy.form == "steady_state":
            return f"The steady state that maximises {aim}, {rate}"
        if objective.terminal == "none":
            after = "nothing after"
        else:
            after = _AFTER_THE_HORIZON.get(policy.form, "then a steady tail")
        start_year = start_year_of(self.problem)
        begins = "" if start_year is None else f" from {start_year}"
        span = f"over {objective.years} years{begins} ({after}), {rate}"
        subject = rule.title if policy.form == "rule" else _POLICIES[policy.form]
        if policy.first_age == "best":
            return f"The {subject} and first age that maximise {aim} {span}"
        if policy.mesh != "given":
            return f"The {subject} and {policy.mesh} mesh that maximise {aim} {span}"
        if policy.form == "rule" and "best" not in (rule.level, policy.offset) and not chooses_trigger(rule):
            return f"The {aim} of a given {subject} {span}"
        return f"The {subject} that maximises {aim} {span}"

    def quantity(self, name: str) -> Quantity:
        if name == "objective":
            return self._objective()
        if name in _IN_THE_OBJECTIVES_UNIT:
            return Quantity(_IN_THE_OBJECTIVES_UNIT[name], self.objective_unit())
        if name in ("equivalent_gain", "yearly_gain"):
            label = "steady gain that would be as good" if name == "equivalent_gain" else "gain"
            return Quantity(label, f"{self._gain_unit()} / year")
        if name in ("mesh", "mean_mesh"):
            measure = getattr(self.problem.selectivity, "of", "age")
            unit = {"age": "years", "weight": self.problem.units.weight}.get(measure, "")
            return Quantity(f"{name.replace('_', ' ')}, as {measure} half selected", unit)
        if name == "rule_level":
            key = f"rule.{self.problem.rule.key}"
            return Quantity(key, self.unit_of_key(key))
        if name == "shadow_price":
            return Quantity("shadow price of a fish", f"{self.objective_unit()} per {self.problem.units.numbers}")
        if name.startswith("shadow_price_"):
            return self._price_of_limit(name.removeprefix("shadow_price_"))
        if name == "mean_f":
            return self._mean_f()
        return super().quantity(name)

    def _gain_unit(self) -> str:
        units = self.problem.units
        return units.biomass if self.problem.objective.maximize == "yield" else units.money

    def objective_unit(self) -> str:
        return "utility" if self.problem.objective.utility_curvature else self._gain_unit()

    def _objective(self) -> Quantity:
        objective = self.problem.objective
        is_steady = self.problem.policy.form == "steady_state"
        if objective.utility_curvature:
            return Quantity("steady utility" if is_steady else "discounted utility")
        values_stock = objective.stock_value > 0 or "objective.stock_value" in varying_keys(self.problem)
        subject = "gain" if values_stock else objective.maximize
        if is_steady:
            return Quantity(f"steady {subject}", f"{self._gain_unit()} / year")
        return Quantity(
            f"discounted {subject}" if objective.maximize == "yield" else "net present value", self._gain_unit()
        )

    def _price_of_limit(self, key: str) -> Quantity:
        is_a_biomass = any(bound.key == key for bound in YEARLY_BOUNDS)
        per = self.problem.units.biomass if is_a_biomass else "unit"
        return Quantity(f"shadow price of {key}", f"{self.objective_unit()} per {per}")

    def _mean_f(self) -> Quantity:
        mean_f = self.problem.mean_f
        parts = [_MEAN_F_METHODS[mean_f.method]]
        if mean_f.ages:
            parts.append(f"ages {mean_f.ages[0]}-{mean_f.ages[1]}")
        if mean_f.scale != 1:
            parts.append(f"times {mean_f.scale:g}")
        return Quantity(f"F ({', '.join(parts)})", "1 / year")

    def headline_figures(self) -> tuple[str, ...]:
        return "objective", "effort", "mean_effort", "mesh", "mean_mesh", "mean_f", "risk", "final_ssb", "ssb"

    def answer_figures(self) -> tuple[str, ...]:
        chosen = ("first_age",) if self.problem.policy.first_age == "best" else ()
        return (
            "objective",
            "equivalent_gain",
            *chosen,
            "mesh",
            "mean_mesh",
            "rule_level",
            "rule_trigger",
            "gain",
            "effort",
            "mean_effort",
            "mean_f",
            "final_ssb",
            "ssb",
        )

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        """A short forecast is shown year by year."""
        years = solution.columns["years"]
        if solution.status != "simulated" or not 1 < len(years["year"]) <= _MOST_FORECAST_YEARS:
            return []
        names = ["year", "calendar_year", "effort", "mean_f", "catch", "landings", "ssb", "profit"]
        return [columns_with_units(plain(years), names, self.quantity)]

    def unit_of_column(self, table: str, column: str, labels: Labels) -> str:
        """Each limit's price has a unit of its own."""
        return "" if (table, column) == ("limits", "shadow_price") else labels(column).unit

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
