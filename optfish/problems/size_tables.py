"""Tables with a row for each size, as the kinds by size take them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table

Sizes = float | Floats  # one size or many


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """A column against size: linear between the rows, and level beyond them."""

    sizes: Floats
    values: Floats

    def __call__(self, sizes: Sizes) -> Floats:
        return np.asarray(np.interp(sizes, self.sizes, self.values))


def sorted_sizes(table: Table | None, column: str) -> tuple[Floats, NDArray[np.intp]]:
    """A table's sizes in rising order, and the rows that they come from."""
    if table is None:
        return np.zeros(0), np.zeros(0, int)
    sizes = table.numbers(column, low=0)
    order = np.argsort(sizes, kind="stable")
    repeated_rows = order[1:][np.diff(sizes[order]) == 0]
    if len(repeated_rows):
        place = table.place(table.require(column), repeated_rows[0])
        raise InputError(f"{place}: this {column} comes twice. Remove one.")
    return sizes[order], order


def tabulated_curve(table: Table, size_column: str, column: str) -> TabulatedCurve:
    sizes, order = sorted_sizes(table, size_column)
    return TabulatedCurve(sizes, table.numbers(column, low=0)[order])
