"""What an estimator returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from optfish.common.aliases import Document, Tables
from optfish.common.declaration import changes_as_toml
from optfish.common.json_data import FORMAT, plain
from optfish.common.text import listed, readable
from optfish.results.view import BriefTable, FullTable, Plot, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(eq=False, repr=False)
class Estimate:
    """A fitted curve, with the evidence for it.

    Attributes
    ----------
    changes : dict
        The keys that put the estimate into a problem: `problem.replace(estimate.changes)`.
    summary : dict
        Single figures by name.
    tables : dict of DataFrame
        The fit, and the data as they were used.
    notes : list of str
        What to know before using it.

    Examples
    --------
    >>> tables = optfish.estimate.example_tables()
    >>> estimate = optfish.estimate.production(tables["accounts"], tables["ssb"])
    >>> elasticities = estimate.tables["elasticities"]
    """

    name: str
    title: str
    summary: Document
    changes: Document
    notes: list[str]
    _columns: Tables
    _brief: tuple[str, ...]  # the tables that are short enough to print

    @cached_property
    def tables(self) -> dict[str, "DataFrame"]:
        import pandas as pd

        return {name: pd.DataFrame(dict(columns)) for name, columns in self._columns.items()}

    def plot(self, panel: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """A matplotlib figure of the fit; or one named panel of it, on `ax` if given."""
        from optfish.output.figures import draw_view

        return draw_view(self.view(), panel, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the estimate as JSON and CSV, a plot, a report, and `changes.toml` for a problem file."""
        from optfish.output.file_names import ESTIMATE
        from optfish.output.storage import save_result

        return save_result(Path(folder), ESTIMATE, self)

    def view(self) -> View:
        """The sentences, tables and panels that the terminal, the report and a notebook show."""
        summary, tables = plain(self.summary), plain(self._columns)
        figures = [f"{name.replace('_', ' ')} {readable(one, 4)}" for name, one in summary.items() if one is not None]
        brief_tables = [BriefTable(list(summary.items()), "<>")]
        for columns in (tables[name] for name in self._brief):
            rows = [list(columns), *zip(*columns.values(), strict=True)]
            brief_tables.append(BriefTable(rows, "<" + ">" * (len(columns) - 1)))
        return View(
            title=self.title,
            answer=f"The estimate has {listed(figures)}.",
            headline=[self.title],
            brief_tables=brief_tables,
            tables=[FullTable(name, columns, is_the_answer=name in self._brief) for name, columns in tables.items()],
            notes=self.notes,
            listings={"For a problem file": changes_as_toml(plain(self.changes))} if self.changes else {},
            plot=self._plot,
        )

    def _plot(self) -> Plot:
        from .plots import PANELS

        return Plot(self.title, PANELS[self.name](self.summary, self.tables))

    def document(self) -> Document:
        """All of it as strict JSON: what `--json` prints, and what is saved."""
        parts = {"summary": self.summary, "changes": self.changes, "notes": self.notes, "tables": self._columns}
        return {"format": FORMAT, "status": "estimated", "estimate": self.name, "title": self.title, **plain(parts)}

    def _repr_html_(self) -> str:
        from optfish.output.html import notebook_html

        return notebook_html(self.view())

    def __repr__(self) -> str:
        return f"<Estimate: {self.title}>"
