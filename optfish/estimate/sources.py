"""The tables to estimate from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from optfish.common.aliases import Column, Data
from optfish.common.arrays import Floats, Indices
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.readers.numbers import first_and_last
from optfish.readers.tables import read_table

if TYPE_CHECKING:
    from pandas import DataFrame

TableSource: TypeAlias = Union[str, os.PathLike[str], Mapping[str, Column], "DataFrame"]  # a file, or the table itself


def as_table(source: TableSource, key: str | None, what: str, room: int = 1) -> Table:
    """From a file, a DataFrame or a dict of columns."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), key, room)
    given: Data = source
    if hasattr(given, "reset_index"):
        given = given.reset_index(drop=given.index.name is None).to_dict("list")
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be the name of a file, a DataFrame or a dict of columns.")
    return Table(given, what)


def span_of(years: Data) -> tuple[int, int] | None:
    try:
        return None if years is None else first_and_last(years)
    except ValueError as error:
        raise InputError(f"years = {years!r}: it {error}.") from None


def column(table: Table, *names: str) -> str:
    """The header of the first of these that the table has."""
    return next(filter(None, map(table.find, names)), None) or table.require(names[0])


def optional(table: Table, name: str) -> Floats:
    """NaN where a cell, or the whole column, is missing."""
    return table.numbers(name, blanks=True) if table.find(name) else np.full(len(next(iter(table.values()))), np.nan)


def code(cell: object) -> str:
    """A label, whatever its case, and whether or not it was read as a number."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip().casefold()


def coded(table: Table, header: str) -> tuple[Indices, list[str]]:
    """A number for each row, and the label that each number stands for."""
    labels: dict[str, int] = {}
    numbers = {cell: labels.setdefault(code(cell), len(labels)) for cell in dict.fromkeys(table[header])}
    return np.fromiter(map(numbers.__getitem__, table[header]), np.intp), list(labels)


def keyed(table: Table, *headers: str) -> dict[tuple[str, ...], int]:
    """The row of each combination of these columns' labels."""
    rows: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(zip(*(table[header] for header in headers), strict=True)):
        if rows.setdefault(key := tuple(map(code, cells)), row) != row:
            raise InputError(f"{table.place(headers[-1], row)}: {', '.join(key)} comes twice. Keep one row for it.")
    return rows


def rows_of_years(table: Table, years: Floats) -> Indices:
    """The row of a table by year, for each of these."""
    rows, (distinct, places) = keyed(table, table.require("year")), np.unique(years, return_inverse=True)
    if missing := [year for year in distinct.tolist() if (code(float(year)),) not in rows]:
        year = missing[0]
        raise InputError(f"{table.source} has no row for {year:g}. Add it.")
    return np.array([rows[code(float(year)),] for year in distinct], np.intp)[places]


def deflation(deflators: TableSource | None, years: Floats, exchange_rate: float) -> Floats:
    """What turns money of these years into that of the year whose index is 100, or 1, and into the other currency."""
    if not isinstance(exchange_rate, int | float) or not 0 < exchange_rate < np.inf:
        raise InputError(
            f"exchange_rate = {exchange_rate!r}: give the data's money for one unit of yours, such as 7.45."
        )
    if deflators is None:
        return np.full(len(years), 1 / exchange_rate)
    table = as_table(deflators, "year", "the deflators")
    index = table.numbers(column(table, "index", "cpi", "deflator"), low=1e-6)
    return np.asarray((100 if np.median(index) > 10 else 1) / exchange_rate / index[rows_of_years(table, years)])
