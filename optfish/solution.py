"""The result of solving or simulating a problem."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .declaration import as_data
from .problems.base import FORMAT, Problem
from .verification.checks import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

# The checks that test an optimum or an equilibrium, as opposed to replaying it.
_OPTIMALITY_CHECKS = ("optimum", "equilibrium", "complementarity", "best_reply", "leader", "follower")
_REFERENCE_POINTS = "Reference points"  # how the title of `refpoints`' result begins, also in saved solutions
_MULTIPLIERS = ("shadow_price", "costate", "quota_price")  # names of quantities in the objective's unit


class Solution:
    """An answer, with its evidence. All of it is in the problem's own units.

    `status` is "optimal" (a verified local optimum), "simulated" (a given policy) or "refuted" (found only on a
    VerificationError). `summary` holds single numbers, None where there is none; `tables` holds DataFrames; `checks` is
    the simulator's verdict; `notes` are things to know before using the answer; `solver` says how it was reached.
    """

    def __init__(
        self,
        problem: Problem,
        status: str,
        summary: Mapping[str, Any],
        tables: Mapping[str, Mapping[str, Any]],
        checks: Sequence[Check],
        notes: Sequence[str],
        solver: Mapping[str, Any],
        title: str | None = None,
    ) -> None:
        self.problem, self.status = problem, status
        self.summary: dict[str, Any] = plain(summary)
        self.checks, self.notes = list(checks), list(notes)
        self.solver: dict[str, Any] = plain(solver)
        self._columns, self._title = tables, title

    @property
    def verified(self) -> bool:
        """Whether this is an optimum that no check refutes. `checks` says which of them could be run."""
        return self.status == "optimal"

    @cached_property
    def tables(self) -> dict[str, "DataFrame"]:
        import pandas as pd

        return {name: pd.DataFrame(dict(columns)) for name, columns in self._columns.items()}

    def plot(self, panel: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """A matplotlib figure of the policy and what follows from it; or one named panel of it, on `ax` if given."""
        from .plots import plot_solution

        return plot_solution(self, panel, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the solution with its problem, CSV tables, plot and report, for `optfish.load_solution`."""
        from .storage import save_solution

        return save_solution(self, Path(folder))

    @property
    def _is_reference_points(self) -> bool:
        return (self._title or "").startswith(_REFERENCE_POINTS)

    @property
    def _has_own_objective(self) -> bool:
        return bool(self.solver.get("own_objective"))

    def _caveat(self) -> str:
        """The sentence that must come before all else if optimality was not checked; otherwise empty."""
        if not self.verified or self._is_reference_points:
            return ""
        checks = [check for check in self.checks if check.name in _OPTIMALITY_CHECKS]
        reasons = [check.detail for check in checks if check.status == "not_run"]
        if checks and not reasons:
            return ""
        return f"Optimality was not checked: {reasons[0] if reasons else 'this problem leaves nothing to choose'}."

    def _headline(self) -> str:
        if self.status == "simulated":
            return "A given policy, simulated and not optimised"
        what = self._title or self.problem._describe()
        if self._has_own_objective:
            what = "The solver's answer for your objective"
        elif self.solver.get("model_changes"):
            what += ", with your changes to the model"
        return what if self.verified else f"REFUTED: {what}"

    def _quantity(self, name: str) -> tuple[str, str]:
        """The label and unit of a name in the summary or the tables. A user's own objective has no known unit."""
        if not self._has_own_objective:
            return self.problem._quantity(name)
        if name == "objective":
            return "your objective", ""
        label, unit = self.problem._quantity("objective" if name == "problem_objective" else name)
        return label, "" if name.startswith(_MULTIPLIERS) else unit

    def _told(self) -> list[tuple[str, Any, str]]:
        """The summary's labels, values and units. The price of a limit that never binds is no news."""
        told = {name: value for name, value in self.summary.items() if value or not name.startswith("shadow_price_")}
        quantities = [(*self._quantity(name), value) for name, value in told.items() if value is not None]
        return list({label: (label, value, unit) for label, unit, value in quantities}.values())

    def _repr_html_(self) -> str:
        from .pages.contents import solution_page
        from .plots.style import png_bytes

        page = solution_page(self)
        tables = page.tables[:1] if self._is_reference_points else []
        return replace(page, figures={"Plots": png_bytes(self.plot())}, tables=tables, inputs={}, repeat="").html(
            whole=False
        )

    def _document(self) -> dict[str, Any]:
        """All of it as strict JSON: what `--json` prints, and what is saved."""
        return {
            "format": FORMAT,
            "status": self.status,
            "verified": self.verified,
            "summary": self.summary,
            "checks": [asdict(check) for check in self.checks],
            "notes": self.notes,
            "tables": plain(self._columns),
            "problem": as_data(self.problem, complete=True),
            "solver": self.solver,
            **({"title": self._title} if self._title else {}),
        }

    def __repr__(self) -> str:
        numbers = ", ".join(
            f"{key}={value:.6g}" for key, value in self.summary.items() if isinstance(value, int | float)
        )
        return f"<Solution {self.status}: {numbers}>"


def plain(value: Any) -> Any:
    """Nested data in the types of strict JSON: no NumPy, and None for NaN."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
