"""Compares the summary and tables that a user gets with what the simulator finds, figure by figure."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.aliases import Column
from optfish.common.aliases import Summary as Summary
from optfish.common.aliases import Tables as Tables
from optfish.common.arrays import Floats
from optfish.results.checks import Check, measured


class _Miss(NamedTuple):
    error: float
    tolerance: float
    place: str


def as_floats(cells: Column) -> Floats:
    """A figure or a column as an array, with NaN for None."""
    return np.array(cells, float)


class Figures:
    """A solution's numbers, and how far each that has been compared lies from the simulator's.

    An error is relative to the simulator's value, or to `floor` where that is larger. A missing figure (None or NaN)
    agrees only with a missing one.
    """

    def __init__(self, summary: Summary, tables: Tables, tolerance: float) -> None:
        self.summary, self.tables, self._tolerance = summary, tables, tolerance
        self._misses: dict[str, list[_Miss]] = {"summary": [], "tables": []}

    def column(self, table: str, name: str) -> Floats:
        return as_floats(self.tables[table][name])

    def expect(
        self, name: str, found: ArrayLike | None, floor: ArrayLike = 0.0, tolerance: float | None = None
    ) -> None:
        """Compares a figure of the summary."""
        error, _ = _largest_error(as_floats(self.summary[name]), as_floats(found), floor)
        self._misses["summary"].append(_Miss(error, tolerance or self._tolerance, name))

    def expect_between(self, name: str, low: float, high: float) -> None:
        """For a figure that the tables place only within a cell. Both ends are NaN if there should be none."""
        value = as_floats(self.summary[name])
        self.expect(name, np.clip(np.nan_to_num(value), low, high))

    def expect_column(
        self, table: str, name: str, found: ArrayLike, floor: ArrayLike = 0.0, tolerance: float | None = None
    ) -> None:
        error, row = _largest_error(self.column(table, name), as_floats(found), floor)
        self._misses["tables"].append(_Miss(error, tolerance or self._tolerance, f"{table}.{name}, row {row}"))

    def checks(self) -> list[Check]:
        """A check of the summary and one of the tables, each with the figure that uses most of its tolerance."""
        checks = []
        for name, misses in self._misses.items():
            worst = max(misses, key=lambda miss: miss.error / miss.tolerance)
            what = "figures" if name == "summary" else "columns"
            detail = f"of {len(misses)} {what}, the simulator differs most in {worst.place}"
            checks.append(measured(name, worst.error, worst.tolerance, detail))
        return checks


def _largest_error(claimed: Floats, found: Floats, floor: ArrayLike) -> tuple[float, int]:
    if claimed.shape != found.shape:
        return np.inf, 0
    if not claimed.size:
        return 0.0, 0
    with np.errstate(all="ignore"):
        errors = np.abs(claimed - found) / np.fmax(np.abs(found), floor)
    agree = (claimed == found) | (np.isnan(claimed) & np.isnan(found))
    errors = np.where(agree, 0.0, np.where(np.isnan(errors), np.inf, errors))
    return float(errors.max()), int(errors.argmax())
