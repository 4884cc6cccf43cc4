"""The views of the studies that suit every kind."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from optfish.common.aliases import Columns, Data
from optfish.common.text import percent
from optfish.kinds.register import kind_of
from optfish.results.rows import Row
from optfish.results.study import PlotRequest, Study
from optfish.results.view import BriefTable, Panel, Plot


class Sweep(Study):
    name = "sweep"
    title = "Sweep"

    def command(self) -> str:
        return "sweep problem.toml, at the points in the table"

    def complete(self, rows: list[Row]) -> list[Row]:
        """Adds the columns, labels and notes that this study has beyond those of its solutions."""
        return rows

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        objective, *policy = self.headline_columns(rows) or [""]
        return [*self.keys, "status", objective, "shadow_price", *policy]

    def panels(self, rows: pd.DataFrame, request: PlotRequest) -> Mapping[str, Panel]:
        from .plots import over_keys

        draw = over_keys(self, rows, request.x, request.kind)
        return {name: partial(draw, name) for name in request.columns or self.headline_columns(rows)}

    def panel_size(self, rows: pd.DataFrame, request: PlotRequest) -> None:
        return None


class Frontier(Sweep):
    name = "frontier"
    title = "Frontier"

    def command(self) -> str:
        return "frontier problem.toml"

    def complete(self, rows: list[Row]) -> list[Row]:
        """Adds the price of the limit, as `shadow_price`."""
        problem = self.presenter.problem
        kind = kind_of(problem)
        price = kind.limits(problem)[self.keys[0]]
        self.labels["shadow_price"] = self.presenter.quantity(price)
        if not kind.prices_are_slopes(problem):
            self.summary["price_is_slope"] = False
            self.notes.append("In this form of policy, the limit has no shadow price that is the objective's slope.")
        return [row | {"shadow_price": row.get(price, 0.0 if row["verified"] else None)} for row in rows]

    def panels(self, rows: pd.DataFrame, request: PlotRequest) -> Mapping[str, Panel]:
        from .plots import draw_frontier

        names = request.columns or [*self.headline_columns(rows, most=1), "shadow_price"]
        return {name: partial(draw_frontier, self, rows, name) for name in names}


class Comparison(Study):
    name = "compare"
    title = "Comparison"

    def subject(self) -> str:
        """None, since each row may have its own problem."""
        return ""

    def command(self) -> str:
        return "compare, with these problem files"

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        objective, *policy = self.headline_columns(rows) or [""]
        return ["name", "status", objective, "value", "gap", *policy[:2], "variables", "iterations", "seconds"]

    def brief_tables(self, rows: pd.DataFrame) -> list[BriefTable]:
        tables, regret = super().brief_tables(rows), self.tables["regret"]
        return [*tables, _regret_table(regret)] if len(regret["policy"]) > 1 else tables

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["gap", *self.headline_columns(rows)[1:2], "seconds", "regret"]

    def plottable_columns(self, rows: pd.DataFrame) -> list[str]:
        return [*super().plottable_columns(rows), "regret"]

    def panel(self, rows: pd.DataFrame, column: str, request: PlotRequest) -> Panel:
        from .plots import draw_regret

        if column == "regret":
            return partial(draw_regret, pd.DataFrame(self.tables["regret"]))
        return super().panel(rows, column, request)


def _regret_table(regret: Columns) -> BriefTable:
    """A square of shares, with a row for each policy and a numbered column for each set of assumptions."""
    names = list(dict.fromkeys(regret["policy"]))
    cells = [
        (percent(share) or "-") + ("*" if note and share is not None else " ")
        for share, note in zip(regret["share"], regret["note"], strict=True)
    ]
    count = len(names)
    rows = [[f"{at + 1}: {name}", *cells[at * count : (at + 1) * count]] for at, name in enumerate(names)]
    return BriefTable(
        rows=[["", *(f"{at + 1} " for at in range(count))], *rows],
        align="<" + ">" * count,
        caption="Regret: the value lost by following a row's policy where a column's assumptions hold",
        footnote="* breaks a limit there" if any(cell.endswith("*") for cell in cells) else "",
    )


class Sensitivity(Study):
    name = "sensitivity"
    title = "Sensitivity"

    def answer(self, solved: list[Row]) -> str:
        known = sorted((row for row in solved if row["elasticity"] is not None), key=lambda row: row["elasticity"])
        if not known:
            return "No row has a result."
        most, label = max(known, key=lambda row: abs(row["elasticity"])), self.quantity("objective").label
        return f"The {label} moves most with {most['parameter']}, at an elasticity of {most['elasticity']:.3g}."

    def closing_line(self, rows: pd.DataFrame) -> str:
        return "An elasticity is the % change for +1% in the parameter. --policy gives the policy's too."

    def _policy_columns(self, rows: pd.DataFrame) -> list[str]:
        names = (f"elasticity_{name}" for name in self.presenter.headline_figures())
        return [name for name in names if name in rows]

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["parameter", "value", "slope", "elasticity", *self._policy_columns(rows)[:2]]

    def brief_cell(self, column: str, cell: Data) -> object:
        return round(cell, 4) if column.startswith("elasticity") and cell else cell

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["elasticity", *self._policy_columns(rows)[:1]]

    def plot(self, rows: pd.DataFrame, request: PlotRequest) -> Plot:
        """The name of a figure, such as "effort", asks for its elasticities."""
        columns = [f"elasticity_{name}" if f"elasticity_{name}" in rows else name for name in request.columns]
        return super().plot(rows, request._replace(columns=columns))

    def panel(self, rows: pd.DataFrame, column: str, request: PlotRequest) -> Panel:
        from .plots import draw_tornado

        return partial(draw_tornado, self, rows, column)
