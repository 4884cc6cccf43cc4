"""What an estimator returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..problems.base import FORMAT
from ..solution import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(eq=False, repr=False)
class Estimate:
    """`changes` puts the estimate into a problem: `problem.replace(estimate.changes)`."""

    name: str
    title: str
    summary: dict[str, Any]
    changes: dict[str, Any]
    notes: list[str]
    _columns: Mapping[str, Mapping[str, Any]]
    _shown: tuple[str, ...]  # the tables that are short enough to print

    @cached_property
    def tables(self) -> dict[str, "DataFrame"]:
        import pandas as pd

        return {name: pd.DataFrame(dict(columns)) for name, columns in self._columns.items()}

    def plot(self, panel: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """A matplotlib figure of the fit; or one named panel of it, on `ax` if given."""
        from ..plots.estimates import plot_estimate

        return plot_estimate(self, panel, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the estimate as JSON and CSV, a plot, a report, and `changes.toml` for a problem file."""
        from ..records import ESTIMATE
        from ..storage import save_result

        return save_result(Path(folder), ESTIMATE, self._document(), self.plot, self._page())

    def _page(self) -> Any:
        from ..pages.contents import estimate_page
        from ..storage import changes_text

        return estimate_page(self._document(), changes_text(self.changes))

    def _repr_html_(self) -> str:
        page = self._page()
        page.tables = [table for table in page.tables if table.name in self._shown]
        return str(page.html(whole=False))

    def _document(self) -> dict[str, Any]:
        parts = {"summary": self.summary, "changes": self.changes, "notes": self.notes, "tables": self._columns}
        return {"format": FORMAT, "status": "estimated", "estimate": self.name, "title": self.title, **plain(parts)}

    def __repr__(self) -> str:
        return f"<Estimate: {self.title}>"
