"""The table that a study returns."""

import html
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from pandas.plotting import PlotAccessor

from optfish.common.aliases import Column, Data, Document
from optfish.common.declaration import as_data
from optfish.common.errors import InputError
from optfish.common.json_data import FORMAT, plain

from .rows import EVIDENCE, Row
from .study import PlotRequest, Study, plain_columns
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAST_COLUMNS = ("verified", *EVIDENCE, "notes", "reason")


class _StudyPlot(PlotAccessor):
    def __init__(self, rows: pd.DataFrame, study: Study | None) -> None:
        super().__init__(rows)
        self._rows, self._study = pd.DataFrame(rows), study

    def __call__(
        self, y: Data = None, *, x: Data = None, kind: Data = None, ax: "Axes | None" = None, **more: Data
    ) -> Any:  # our figure, or whatever pandas gives
        """A figure of the study. `y` is a column or a list of them; `x` a varied key; `kind` "line" or "contour".

        With any other of pandas's arguments or kinds, this is pandas's plot.
        """
        from optfish.output.figures import draw

        study = self._study
        if study is None or more or kind not in (None, "line", "contour") or x not in (None, *study.keys):
            return self._rows.plot(x=x, y=y, kind=kind or "line", ax=ax, **more)
        columns = [y] if isinstance(y, str) else list(() if y is None else y)
        return draw(study.plot(self._rows, PlotRequest(columns, x, kind)), ax=ax)


class Results(pd.DataFrame):
    """A DataFrame with a row for each run of a study, which can also plot and save itself.

    A row whose `status` is not "optimal" has no numbers, and its `reason` says why.

    Attributes
    ----------
    remarks : list of str
        What to know before using the table as a whole.
    regret : DataFrame
        Of a comparison: what is lost by following each row's policy under each column's assumptions.

    Examples
    --------
    >>> results = optfish.sweep("schaefer", {"price.level": [1, 2]})
    >>> list(results["status"])
    ['optimal', 'optimal']
    >>> figure = results.plot("objective")
    """

    _metadata: ClassVar = ["_study"]
    _study: Study | None = None

    @property
    def _constructor(self) -> type["Results"]:
        return Results

    @property
    def _is_whole(self) -> bool:
        """Whether the columns are still there that tell what each row is."""
        return self._study is not None and {*self._study.keys, "status"} <= set(self)

    def _whole_study(self) -> Study:
        if self._study is None or not self._is_whole:
            raise InputError("this is no longer the whole table of a study. Save it with to_csv.")
        return self._study

    @property
    def plot(self) -> _StudyPlot:
        return _StudyPlot(self, self._study if self._is_whole else None)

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

    def view(self) -> View:
        """The sentences, tables and panels that the terminal and the report show."""
        return self._whole_study().view(pd.DataFrame(self))

    def document(self) -> Document:
        """All of it as strict JSON: what `--json` prints, and what is saved."""
        study = self._whole_study()
        solved = self["status"] == "optimal"
        incomplete = "partial" if solved.any() else "failed"
        return {
            "format": FORMAT,
            "study": study.name,
            "status": "optimal" if solved.all() else incomplete,
            "verified": bool(solved.all()),
            "summary": {"rows": len(self), "failed": int((~solved).sum()), **study.summary},
            "keys": study.keys,
            "labels": plain(study.labels),
            "notes": study.notes,
            "tables": {"results": plain_columns(self), **plain(study.tables)},
            "problem": as_data(study.presenter.problem, complete=True),
            **({"problems": study.problems} if study.problems else {}),
        }

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the results as JSON and CSV, with their problem, plot and report, for `optfish.load_results`.

        Parameters
        ----------
        folder
            It is made if need be. An earlier result there is replaced, and no other file is.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> folder = optfish.sweep("schaefer", {"price.level": [1, 2]}).save("out/prices")
        """
        from optfish.output.file_names import RESULTS
        from optfish.output.storage import save_result

        return save_result(Path(folder), RESULTS, self)

    def _repr_html_(self) -> str | None:
        """pandas's own table, under the remarks, since users filter and extend it like any other."""
        table: str | None = super()._repr_html_()  # type: ignore[misc]
        return table and "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks) + table


def results_of(study: Study, rows: Iterable[Row] | Mapping[str, Column]) -> Results:
    frame = pd.DataFrame(rows if isinstance(rows, Mapping) else list(rows))
    for name in frame:
        if name in ("notes", "reason"):
            frame[name] = frame[name].fillna("")
        elif frame[name].isna().all():
            frame[name] = float("nan")
    order = sorted(frame, key=lambda name: _LAST_COLUMNS.index(name) if name in _LAST_COLUMNS else -1)
    results = Results(frame[order])
    results._study = study  # noqa: SLF001 (pandas calls the constructor itself, so it can take nothing more)
    return results
