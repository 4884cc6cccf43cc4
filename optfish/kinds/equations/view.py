"""The labels and sentences of a problem in the user's own equations."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from optfish.common.json_data import plain
from optfish.problems.equations.declaration import Equations
from optfish.problems.equations.latex import latex_source, typeset
from optfish.problems.equations.sections import Described, definitions_in
from optfish.results.presenter import Presenter
from optfish.results.solution import Solution
from optfish.results.view import BriefTable, KeyFigure, Labels, Panel, Quantity, View, columns_with_units

SCOPE_OF_CHECKS = "This checks the solution of your equations. It cannot check that they are the ones you meant."
_MOST_COLUMNS, _FIRST_ROWS = 6, 5
_OWN_LABELS = {
    "time": "time",
    "stable": "nearby best paths lead here",
    "stable_if_held": "stable with the controls held",
}
_SIDES = {"min": "floor", "max": "cap", "final": "final condition"}


class EquationsPresenter(Presenter[Equations]):
    @cached_property
    def _declared(self) -> dict[str, Described]:
        problem = self.problem
        return {**dict(problem.states), **dict(problem.controls), **definitions_in(problem.quantities)}

    def describe(self) -> str:
        objective, form = self.problem.objective, self.problem.policy.form
        goal = f"{'maximise' if objective.maximize else 'minimise'}{'' if form == 'constant' else 's'}"
        subject = {"path": "The path", "constant": "The constant controls", "steady_state": "The steady state"}[form]
        horizon = "" if form == "steady_state" else f" up to time {objective.years:g}"
        rate = f"discounted at {100 * objective.discount_rate:g}%" if objective.discount_rate else "undiscounted"
        return f"{subject} that {goal} {objective.description or 'the objective'}{horizon}, {rate}"

    def quantity(self, name: str) -> Quantity:
        objective, is_steady = self.problem.objective, self.problem.policy.form == "steady_state"
        if (declared := self._declared_quantity(name)) is not None:
            return declared
        if name == "objective" and is_steady:
            per_time = f"{objective.unit} per unit of time" if objective.unit else ""
            return Quantity("steady gain" if objective.maximize else "steady loss", per_time)
        of_objective = {
            "objective": objective.description or "objective",
            "terminal_value": "of which the terminal value",
            "model_objective": "the same in the model's finite differences",
        }
        if name in of_objective:
            return Quantity(of_objective[name], objective.unit)
        if name.startswith("shadow_price_"):
            return self._price(name.removeprefix("shadow_price_"))
        prefix, _, rest = name.partition("_")
        if prefix in ("mean", "final") and (declared := self._declared_quantity(rest)) is not None:
            return Quantity(
                f"mean {declared.label}" if prefix == "mean" else f"{declared.label} at the end", declared.unit
            )
        return Quantity(_OWN_LABELS.get(name, name.replace("_", " ")))

    def _declared_quantity(self, name: str) -> Quantity | None:
        base, bracket, index = name.partition("[")
        entry = self._declared.get(base)
        return None if entry is None else Quantity(f"{entry.description or base}{bracket}{index}", entry.unit)

    def _price(self, name: str) -> Quantity:
        subject, _, side = name.partition(".")
        limits, money = definitions_in(self.problem.limits), self.problem.objective.unit
        if subject == "domain" and side.isdigit():
            label, unit = f"the edge where root {side} stops being defined", ""
        elif not side and (limit := limits.get(subject.partition("[")[0])) is not None:
            label, unit = f"the limit {subject}", limit.unit
        else:
            label, unit = self._declared_quantity(subject) or Quantity(subject)
            label = f"the {_SIDES[side]} on {label}" if side in _SIDES else label
        per = unit if unit and "/" not in unit else "unit"
        return Quantity(f"shadow price of {label}", f"{money} per {per}" if money else "")

    def unit_of_key(self, key: str) -> str:
        section, name, *_ = (*key.split("."), "")
        entry = dict(self.problem.parameters).get(name) if section == "parameters" else self._declared.get(name)
        return entry.unit if isinstance(entry, Described) and section != "objective" else ""

    def headline_figures(self) -> tuple[str, ...]:
        controls, states = (
            [name for name, _ in section][:2] for section in (self.problem.controls, self.problem.states)
        )
        means, finals = [f"mean_{name}" for name in controls], [f"final_{name}" for name in states]
        return "objective", *controls, *means, *states, *finals

    def key_figures(self, solution: Solution) -> list[KeyFigure]:
        """The elements of vectors, and the prices of limits that never bind, are left to the tables."""
        summary, labels, figures = solution.summary, self.labels(solution), []
        for name, value in summary.items():
            is_price = name.startswith("shadow_price_") and name.removeprefix("shadow_price_") not in self._declared
            if value is None or "[" in name or (is_price and not value):
                continue
            label, unit = labels(name)
            at_start = name.startswith("shadow_price_") and not is_price and "stable" not in summary
            figures.append(KeyFigure(f"{label} at the start" if at_start else label, value, unit))
        return figures

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        """Every steady state, if there are several; or the first years of a path in discrete time."""
        names = list(self._declared)[:_MOST_COLUMNS]
        if len((steady := plain(solution.columns.get("steady_states", {}))).get("objective", ())) > 1:
            table = columns_with_units(steady, [*names, "objective", "stable", "reported"], self.quantity)
            return [replace(table, caption="Every steady state that was found")]
        path = solution.columns["path"]
        if self.problem.time == "continuous" or len(path["time"]) == 1:
            return []
        first = {name: plain(cells[: min(_FIRST_ROWS, len(cells) - 1)]) for name, cells in path.items()}
        return [replace(columns_with_units(first, ["time", *names], self.quantity), caption="The first years")]

    def problem_view(self) -> View:
        return replace(super().problem_view(), equations=typeset(self.problem))

    def view(self, solution: Solution) -> View:
        usual, equations = super().view(solution), typeset(self.problem)
        usual = replace(usual, equations=equations, attachments={"equations.tex": latex_source(equations)})
        if solution.status == "simulated":
            return usual
        return replace(usual, verdict=f"{usual.verdict} {SCOPE_OF_CHECKS}", evidence=[*usual.evidence, SCOPE_OF_CHECKS])

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        from .plots import panels

        return panels(self.problem, solution, labels)
