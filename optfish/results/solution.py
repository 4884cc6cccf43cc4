"""The result of solving or simulating a problem."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from optfish.common.aliases import Document, Summary, Tables
from optfish.common.declaration import as_data
from optfish.common.json_data import FORMAT, plain
from optfish.problems.base import Problem

from .checks import Check
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Solution:
    """An answer, with its evidence. All of it is in the problem's own units.

    Attributes
    ----------
    problem : Problem
        What was asked.
    status : str
        "optimal" (a verified local optimum), "simulated" (a given policy) or "refuted" (found only on a
        VerificationError).
    summary : dict
        Single figures by name; None where there is none.
    tables : dict of DataFrame
        The policy and what follows from it. `columns` holds the same as plain arrays, which needs no pandas.
    checks : list of Check
        The simulator's verdict.
    notes : list of str
        What to know before using the answer.
    solver : dict
        How the answer was reached.
    title : str or None
        What this is, if not the answer to the problem as it stands.

    Examples
    --------
    >>> solution = optfish.load("schaefer").solve()
    >>> round(solution.summary["objective"], 1)
    106.9
    """

    def __init__(
        self,
        problem: Problem,
        status: str,
        summary: Summary,
        tables: Tables,
        checks: Sequence[Check],
        notes: Sequence[str],
        solver: Summary,
        title: str | None = None,
    ) -> None:
        self.problem, self.status, self.title = problem, status, title
        self.summary: Document = plain(summary)
        self.columns = tables
        self.checks, self.notes = list(checks), list(notes)
        self.solver: Document = plain(solver)

    @property
    def verified(self) -> bool:
        """Whether this is an optimum that no check refutes. `checks` says which of them could be run."""
        return self.status == "optimal"

    @cached_property
    def tables(self) -> dict[str, "DataFrame"]:
        import pandas as pd

        return {name: pd.DataFrame(dict(columns)) for name, columns in self.columns.items()}

    def document(self) -> Document:
        """All of it as strict JSON: what `--json` prints, and what is saved."""
        return {
            "format": FORMAT,
            "status": self.status,
            "verified": self.verified,
            "summary": self.summary,
            "checks": [asdict(check) for check in self.checks],
            "notes": self.notes,
            "tables": plain(self.columns),
            "problem": as_data(self.problem, complete=True),
            "solver": self.solver,
            **({"title": self.title} if self.title else {}),
        }

    def view(self) -> View:
        """The sentences, figures, tables and panels that the terminal, the report and a notebook show."""
        from optfish.kinds.register import kind_of

        return kind_of(self.problem).view(self)

    def plot(self, panel: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draws the policy and what follows from it.

        Parameters
        ----------
        panel
            The name of one panel. By default all are drawn.
        ax
            Axes of your own, on which that panel, or else the first, is drawn.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = optfish.load("schaefer").solve().plot("biomass")
        """
        from optfish.output.figures import draw_view

        return draw_view(self.view(), panel, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the solution with its problem, CSV tables, plot and report, for `optfish.load_solution`.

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
        >>> folder = optfish.load("schaefer").solve().save("out/schaefer")
        """
        from optfish.output.file_names import SOLUTION
        from optfish.output.storage import save_result

        return save_result(Path(folder), SOLUTION, self)

    def _repr_html_(self) -> str:
        from optfish.output.html import notebook_html

        return notebook_html(self.view())

    def __repr__(self) -> str:
        numbers = ", ".join(
            f"{key}={value:.6g}" for key, value in self.summary.items() if isinstance(value, int | float)
        )
        return f"<Solution {self.status}: {numbers}>"
