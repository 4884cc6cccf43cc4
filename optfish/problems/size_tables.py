"""Tables with a row for each size, as the kinds by size take them."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table


def rising_sizes(table: Table | None, column: str) -> tuple[Floats, NDArray[np.intp]]:
    """A table's sizes in order, and the rows that they come from."""
    if table is None:
        return np.zeros(0), np.zeros(0, int)
    sizes = table.numbers(column, low=0)
    order = np.argsort(sizes, kind="stable")
    for row in order[1:][np.diff(sizes[order]) == 0]:
        raise InputError(f"{table.place(table.require(column), row)}: this {column} comes twice. Remove one.")
    return sizes[order], order
