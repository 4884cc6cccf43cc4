"""What the rows of a study are, and the view of them. Each study has a subclass of `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from optfish.common.aliases import Columns, Data, Document
from optfish.common.declaration import as_data, suggestion
from optfish.common.errors import InputError
from optfish.common.json_data import plain
from optfish.common.text import percent, readable, shown

from .presenter import Presenter
from .rows import Row
from .view import BriefTable, FullTable, Panel, Plot, Quantity, View

_MOST_ROWS, _MOST_REMARKS = 60, 5
_TEXT_COLUMNS = ("name", "parameter", "status", "unit")
_BAR_LABELS = {"gap": Quantity("gap to the best"), "seconds": Quantity("time to solve and verify", "s")}


class PlotRequest(NamedTuple):
    """The arguments of `Results.plot`."""

    columns: Sequence[str] = ()  # by default the study's usual ones
    x: str | None = None
    kind: str | None = None


@dataclass
class Study:
    """All of a study but its rows. As it stands it shows named rows side by side."""

    name: ClassVar[str]  # of the command that runs it. A saved study is known by this
    title: ClassVar[str]

    presenter: Presenter[Any]  # of the problem; of the first, if there are several
    keys: list[str]  # the columns that tell the rows apart
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Columns] = field(default_factory=dict)  # beside the rows
    summary: Document = field(default_factory=dict)
    labels: dict[str, Quantity] = field(default_factory=dict)  # where the problem's own do not serve
    problems: dict[str, Document] = field(default_factory=dict)  # if the rows have their own, by file name

    def quantity(self, name: str) -> Quantity:
        if name in self.labels:
            return self.labels[name]
        if name in self.keys:
            return Quantity(name, self.presenter.unit_of_key(name))
        return self.presenter.quantity(name)

    def completed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of solved problems, with any columns that take several of them to work out."""
        return rows

    def is_share(self, column: str) -> bool:
        return column in ("gap", *self.presenter.share_names)

    def headline_columns(self, rows: pd.DataFrame, most: int = 4) -> list[str]:
        names = self.presenter.headline_figures()
        return [name for name in names if name in rows and rows[name].notna().any()][:most]

    def view(self, rows: pd.DataFrame) -> View:
        columns, subject = plain_columns(rows), self.subject()
        records = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
        solved = [row for row in records if row["status"] == "optimal"]
        return View(
            title=f"{self.title}: {subject}" if subject else self.title,
            answer=self.answer(solved),
            verdict=f"{len(solved)} of {len(records)} rows were solved and verified by the simulator.",
            headline=[subject] if subject else [],
            brief_tables=self.brief_tables(rows),
            tables=[
                FullTable(table, cells, {name: self.quantity(name).unit for name in cells})
                for table, cells in {"results": columns, **self.tables}.items()
            ],
            evidence=[*self._remarks_on_rows(columns), self.closing_line(rows)],
            notes=self.notes,
            inputs=self.problems or {"problem.toml": as_data(self.presenter.problem, complete=True)},
            repeat=f"Run: optfish {self.command()}",
            plot=partial(self.plot, rows, PlotRequest()) if solved else None,
        )

    # Sentences

    def subject(self) -> str:
        return str(self.presenter.problem.name)

    def command(self) -> str:
        """How to run it again from the saved folder."""
        return f"{self.name} problem.toml"

    def answer(self, solved: list[Row]) -> str:
        """The best and the worst row."""
        has_gaps = bool(solved) and "gap" in solved[0]
        target, objective = "gap" if has_gaps else "objective", self.quantity("objective")
        ranked = sorted((row for row in solved if row.get(target) is not None), key=lambda row: row[target])
        if not ranked:
            return "No row has a result."
        first, last = ranked[0], ranked[-1]
        if not has_gaps:
            ends = (f"{objective.amount(row[target])} ({self._row_name(row)})" for row in (first, last))
            return f"The {objective.label} runs from {' to '.join(ends)}."
        best = f"The {objective.label} is best for {self._row_name(first)}"
        return f"{best}, and worst for {self._row_name(last)}, by {last[target]:.2%}." if ranked[1:] else f"{best}."

    def _row_name(self, row: Row) -> str:
        return ", ".join(f"{key} = {readable(row[key])}" if "." in key else readable(row[key]) for key in self.keys)

    def closing_line(self, rows: pd.DataFrame) -> str:
        resumed = f", {self.summary['resumed']} of them finished earlier" if self.summary.get("resumed") else ""
        return f"{(rows['status'] == 'optimal').sum()} of {len(rows)} solved and verified{resumed}."

    def _remarks_on_rows(self, columns: Columns) -> list[str]:
        """Each distinct reason or note once, with the first row that has it."""
        lines = []
        for column, heading in ("reason", "Failed"), ("notes", "Note"):
            texts = columns.get(column, [])
            distinct = [text for text in dict.fromkeys(texts) if text]
            for text in distinct[:_MOST_REMARKS]:
                first, others = texts.index(text), texts.count(text) - 1
                cells = {key: shown(columns[key][first]) for key in self.keys}
                where = ", ".join(f"{key}={cell}" if "." in key else cell for key, cell in cells.items())
                lines.append(f"{heading} at {where}{f' and {others} more' if others else ''}: {text}")
            if len(distinct) > _MOST_REMARKS:
                lines.append("There are more: see --out or --json.")
        return lines

    # The terminal's table

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        """The columns that the terminal shows, of those that are there."""
        return [*self.keys, "status", *self.headline_columns(rows)]

    def brief_cell(self, column: str, cell: Data) -> object:
        if self.is_share(column):
            return percent(cell)
        return round(cell, 2) if column == "seconds" and cell else cell

    def brief_tables(self, rows: pd.DataFrame) -> list[BriefTable]:
        names = [name for name in self.brief_columns(rows) if name in rows]
        columns = plain_columns(rows)
        body = [[self.brief_cell(name, columns[name][at]) for name in names] for at in range(len(rows))]
        explanation = []
        if len(body) > _MOST_ROWS:
            body[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [["..."] * len(names)]
            explanation.append(f"{len(rows)} rows in all: --out and --json give every one.")
        units = [self.quantity(name).unit if rows[name].dtype.kind in "iuf" else "" for name in names]
        headings = [names, units] if any(units) else [names]
        align = "".join("<" if name in _TEXT_COLUMNS else ">" for name in names)
        return [BriefTable([*headings, *body], align, explanation=explanation)]

    # The figure

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        """Those that get a panel, unless others are asked for."""
        return self.headline_columns(rows)

    def plottable_columns(self, rows: pd.DataFrame) -> list[str]:
        return [str(name) for name in rows.select_dtypes("number")]

    def plot(self, rows: pd.DataFrame, request: PlotRequest) -> Plot:
        known = self.plottable_columns(rows)
        for name in request.columns:
            if name not in known:
                raise InputError(f"there is no column of numbers '{name}'. {suggestion(name, known, 'columns')}")
        if not (rows["status"] == "optimal").any():
            raise InputError("no row was solved, so there is nothing to plot. See the column reason.")
        return Plot(self.subject(), self.panels(rows, request), self.panel_size(rows, request))

    def panels(self, rows: pd.DataFrame, request: PlotRequest) -> Mapping[str, Panel]:
        return {name: self.panel(rows, name, request) for name in request.columns or self.plotted_columns(rows)}

    def panel(self, rows: pd.DataFrame, column: str, request: PlotRequest) -> Panel:
        """A bar for each row."""
        from .bars import bars_of_quantity

        values = rows[column]
        if column == "effort" and "mean_effort" in rows:  # a path has no one effort to set beside a constant one
            values = values.fillna(rows["mean_effort"])
        quantity = _BAR_LABELS.get(column) or self.quantity(column)
        return partial(bars_of_quantity, list(rows["name"]), values.to_numpy(float), quantity, self.is_share(column))

    def panel_size(self, rows: pd.DataFrame, request: PlotRequest) -> tuple[float, float] | None:
        """Wide enough for the names of the rows, and tall enough for their bars."""
        return 6.5, min(1.6 + 0.4 * len(rows), 4.6)


def plain_columns(rows: pd.DataFrame) -> Columns:
    """As lists of strict JSON."""
    columns: Columns = plain(rows.astype(object).where(rows.notna(), None).to_dict("list"))
    return columns
