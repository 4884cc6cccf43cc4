"""The labels and sentences of a problem, and the view of its solutions. Each kind subclasses this in its view.py."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, Generic, TypeVar

from optfish.common.declaration import Section, as_data, as_toml
from optfish.common.text import listed
from optfish.problems.base import Problem

from . import verdicts
from .solution import Solution
from .view import BriefTable, FullTable, KeyFigure, Labels, Panel, Plot, Quantity, View

P = TypeVar("P", bound=Problem)
_MOST_FIGURES_IN_ANSWER = 4


class Presenter(Generic[P]):
    """Words one problem and its solutions for people. As it stands it serves any kind, with plain names for labels."""

    quantities: ClassVar[Mapping[str, Quantity]] = {}
    """The label and unit of names in the summary and tables. A unit may name the problem's own, as in "{money}"."""

    optimality_checks: ClassVar[tuple[str, ...]] = ("optimum",)
    """The checks that test an optimum or an equilibrium, as opposed to replaying it."""

    price_names: ClassVar[tuple[str, ...]] = ("shadow_price",)
    """How the names begin of quantities that are in the objective's unit."""

    share_names: ClassVar[tuple[str, ...]] = ()
    """The figures that the table of a study shows as percentages."""

    def __init__(self, problem: P) -> None:
        self.problem = problem

    # What a kind usually overrides

    def describe(self) -> str:
        """One line on what is being asked."""
        return self.problem.kind

    def quantity(self, name: str) -> Quantity:
        """The label and unit of a name in the summary or the tables."""
        label, unit = self.quantities.get(name, Quantity(name.replace("_", " ")))
        return Quantity(label, unit.format(**dict(self.problem.units)))

    def headline_figures(self) -> tuple[str, ...]:
        """The names in the summary that say most, for the tables and plots of studies. The objective comes first."""
        return ("objective",)

    def answer_figures(self) -> tuple[str, ...]:
        """The names in the summary that answer the problem in a sentence. A solution need not have them all."""
        return self.headline_figures()

    def brief_tables(self, solution: Solution) -> list[BriefTable]:
        """What the terminal shows below the key figures."""
        return []

    def panels(self, solution: Solution, labels: Labels) -> Mapping[str, Panel]:
        """The panels of the solution's figure, by name."""
        return {}

    def unit_of_column(self, table: str, column: str, labels: Labels) -> str:
        return labels(column).unit

    # What is built from those

    def unit_of_key(self, key: str) -> str:
        """The unit of a key of the problem, such as "cost.per_effort"."""
        *path, name = key.split(".")
        section: object = self.problem
        for part in path:
            section = getattr(section, part, None)
        field = type(section).model_fields.get(name) if isinstance(section, Section) else None
        extra = field.json_schema_extra if field else None
        unit = str(extra.get("unit", "")) if isinstance(extra, dict) else ""
        return unit.format(**dict(self.problem.units)).replace("as x", "")

    def labels(self, solution: Solution) -> Labels:
        """As `quantity`, unless the user has put an objective of their own in the model."""
        return self._under_own_objective if solution.solver.get("own_objective") else self.quantity

    def _under_own_objective(self, name: str) -> Quantity:
        """Its unit is not known, and so neither is that of a shadow price."""
        if name == "objective":
            return Quantity("your objective")
        quantity = self.quantity("objective" if name == "problem_objective" else name)
        return Quantity(quantity.label) if name.startswith(self.price_names) else quantity

    def problem_view(self) -> View:
        name = self.problem.name
        answer = f"{name}: {self.describe()}." if name else f"{self.describe()}."
        keys = as_toml(as_data(self.problem, complete=False))
        return View(name, answer, listings={"The keys that are set": keys})

    def view(self, solution: Solution) -> View:
        problem, labels = self.problem, self.labels(solution)
        caveat, headline = self.caveat(solution), self.headline(solution)
        title = problem.name or problem.kind.replace("_", " ").capitalize()
        figures = listed(self.answer_phrases(solution))
        answer = f"{headline}: {figures}." if figures else f"{headline}."
        return View(
            title=f"{title} (optimality not checked)" if caveat else title,
            answer=f"{caveat} {answer}".strip(),
            verdict=verdicts.verdict(solution, optimality_checked=not caveat),
            headline=[line for line in (caveat, problem.name, headline) if line],
            figures=self.key_figures(solution),
            brief_tables=self.brief_tables(solution),
            tables=[
                FullTable(table, columns, {name: self.unit_of_column(table, name, labels) for name in columns})
                for table, columns in solution.columns.items()
            ],
            evidence=verdicts.evidence(solution, optimality_checked=not caveat),
            checks=solution.checks,
            notes=solution.notes,
            inputs={"problem.toml": as_data(problem, complete=True)},
            repeat=verdicts.how_to_repeat(solution),
            plot=partial(self._plot, solution),
        )

    def _plot(self, solution: Solution) -> Plot:
        title = "\n".join(line for line in (self.problem.name, self.headline(solution)) if line)
        return Plot(title, self.panels(solution, self.labels(solution)))

    def caveat(self, solution: Solution) -> str:
        """The sentence that must come before all else if optimality was not checked; otherwise empty."""
        if not solution.verified:
            return ""
        checks = [check for check in solution.checks if check.name in self.optimality_checks]
        reasons = [check.detail for check in checks if check.status == "not_run"]
        if checks and not reasons:
            return ""
        return f"Optimality was not checked: {reasons[0] if reasons else 'this problem leaves nothing to choose'}."

    def headline(self, solution: Solution) -> str:
        if solution.status == "simulated":
            return "A given policy, simulated and not optimised"
        subject = solution.title or self.describe()
        if solution.solver.get("own_objective"):
            subject = "The solver's answer for your objective"
        elif solution.solver.get("model_changes"):
            subject += ", with your changes to the model"
        return subject if solution.verified else f"REFUTED: {subject}"

    def answer_phrases(self, solution: Solution) -> list[str]:
        labels, summary = self.labels(solution), solution.summary
        names = [name for name in self.answer_figures() if summary.get(name) is not None][:_MOST_FIGURES_IN_ANSWER]
        return [f"{labels(name).label} is {labels(name).amount(summary[name])}" for name in names]

    def key_figures(self, solution: Solution) -> list[KeyFigure]:
        """The summary, with each label once. The price of a limit that never binds is left out."""
        labels, by_label = self.labels(solution), dict[str, KeyFigure]()
        for name, value in solution.summary.items():
            is_slack_limit = name.startswith("shadow_price_") and not value
            if value is not None and not is_slack_limit:
                label, unit = labels(name)
                by_label[label] = KeyFigure(label, value, unit)
        return list(by_label.values())
