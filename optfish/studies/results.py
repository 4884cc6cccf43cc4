"""The table that a study returns."""

import html
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from pandas.plotting import PlotAccessor

from ..declaration import as_data
from ..errors import InputError
from ..pages.contents import study_page
from ..problems.base import FORMAT, Problem
from ..records import RESULTS
from ..solution import plain
from .runs import EVIDENCE, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAST = ("verified", *EVIDENCE, "notes", "reason")


@dataclass
class Study:
    """What the rows are."""

    name: str  # sweep, frontier, compare or sensitivity
    problem: Problem  # the first, if there are several
    keys: list[str]  # the columns that tell the rows apart
    notes: list[str] = field(default_factory=list)
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)  # beside the results
    summary: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)  # where the problem's own do not serve
    problems: dict[str, Any] = field(default_factory=dict)  # of a comparison's rows, as data, by file name

    def quantity(self, name: str) -> tuple[str, str]:
        if name in self.labels:
            label, unit = self.labels[name]
            return label, unit
        return (name, self.problem._unit_of(name)) if name in self.keys else self.problem._quantity(name)

    def headlines(self, rows: pd.DataFrame, most: int = 4) -> list[str]:
        return [name for name in self.problem._HEADLINES if name in rows and rows[name].notna().any()][:most]


class _Plot(PlotAccessor):
    def __call__(self, y: Any = None, *, x: Any = None, kind: Any = None, ax: "Axes | None" = None, **more: Any) -> Any:
        """A figure of the study. `y` is a column or a list of them; `x` a varied key; `kind` "line" or "contour".

        With any other of pandas's arguments or kinds, this is pandas's plot.
        """
        from ..plots.studies import plot_study

        rows: Any = self._parent  # type: ignore[attr-defined]
        study = rows._study
        ours = study is not None and {*study.keys, "status"} <= set(rows) and x in (None, *study.keys)
        if more or kind not in (None, "line", "contour") or not ours:
            return pd.DataFrame(rows).plot(x=x, y=y, kind=kind or "line", ax=ax, **more)
        return plot_study(study, pd.DataFrame(rows), y, x, kind, ax)


class Results(pd.DataFrame):
    """A DataFrame with a row for each run, which can also plot and save itself.

    A row whose `status` is not "optimal" has no numbers, and its `reason` says why.
    """

    _metadata: ClassVar = ["_study"]
    _study: Any = None

    @property
    def _constructor(self) -> type["Results"]:
        return Results

    @property
    def plot(self) -> _Plot:
        return _Plot(self)

    @property
    def remarks(self) -> list[str]:
        """What to know before using the table as a whole."""
        return list(self._study.notes) if self._study else []

    @property
    def regret(self) -> pd.DataFrame:
        """Of a comparison: the share of each column's value that is lost by following each row's policy there."""
        if self._study is None or "regret" not in self._study.tables:
            raise AttributeError("only a comparison has a regret table")
        cells = pd.DataFrame(self._study.tables["regret"]).astype({"share": float})
        names = list(dict.fromkeys(cells["policy"]))
        return cells.pivot(index="policy", columns="assumptions", values="share").reindex(index=names, columns=names)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the results as JSON and CSV, with their problem, plot and report, for `optfish.load_results`."""
        return self._save(Path(folder))

    def _save(self, folder: Path, of_sweep: bool = False) -> Path:
        from ..storage import save_result

        if self._study is None or not {*self._study.keys, "status"} <= set(self):
            raise InputError("this is no longer the whole table of a study. Save it with to_csv.")
        document, draw = self._document(), self.plot if (self["status"] == "optimal").any() else None
        return save_result(folder, RESULTS, document, draw, study_page(self._study, document), of_sweep)

    def _repr_html_(self) -> str | None:
        """pandas's own table, under the remarks."""
        table: str | None = super()._repr_html_()  # type: ignore[misc]
        return table and "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks) + table

    def _document(self) -> dict[str, Any]:
        study, solved = self._study, self["status"] == "optimal"
        cells = self.astype(object).where(self.notna(), None)
        return {
            "format": FORMAT,
            "study": study.name,
            "status": "optimal" if solved.all() else "partial" if solved.any() else "failed",
            "verified": bool(solved.all()),
            "summary": {"rows": len(self), "failed": int((~solved).sum()), **study.summary},
            "keys": study.keys,
            "labels": study.labels,
            "notes": study.notes,
            "tables": plain({"results": cells.to_dict("list"), **study.tables}),
            "problem": as_data(study.problem, complete=True),
            **({"problems": study.problems} if study.problems else {}),
        }


def results_of(study: Study, rows: Iterable[Row] | Mapping[str, Any]) -> Results:
    frame = pd.DataFrame(rows if isinstance(rows, Mapping) else list(rows))
    for name in frame:
        if name in ("notes", "reason"):
            frame[name] = frame[name].fillna("")
        elif frame[name].isna().all():
            frame[name] = float("nan")
    results = Results(frame[sorted(frame, key=lambda name: _LAST.index(name) if name in _LAST else -1)])
    results._study = study
    return results
