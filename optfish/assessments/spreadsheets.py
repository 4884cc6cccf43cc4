"""Tables by year and age that have a header, as in ICES's Transparent Assessment Framework (TAF)."""

import re
from pathlib import Path

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.readers.tables import read_table

from .yearly import Yearly, whole_range

_AGE = re.compile(r"(?:age|a|x)?[ ._]?\+?(\d{1,4})(?:[.,]0*)? ?(?:\+|plus|\+ ?gp)?", re.IGNORECASE)
_STATISTIC = re.compile(r"(?i).*\b(mean|average|avg|median|total|sum|min|max|gm|am)(?![a-z]).*")
_SEASON_HEADERS = ("step", "season", "quarter", "half", "halfyear", "period")
_MOST_SEASONS = 12


def read_year_by_age(path: Path, source: str) -> list[Yearly]:
    """A table for each season, and so usually one. The file has a row for each year, for each age, or for both."""
    try:
        table = read_table(path, "year", whole=True)
    except InputError as error:
        if "has no header" not in str(error):
            raise
        try:
            table = read_table(path, "age", whole=True)
        except InputError:
            raise error from None
    table = without_statistics(table, table.find("year") or table.require("age"))
    season = next(filter(None, map(table.find, _SEASON_HEADERS)), None)
    if season is None:
        return [_one_season(table, source, None)]
    names = sorted(set(table[season]), key=lambda name: (isinstance(name, str), name))
    if len(names) > _MOST_SEASONS:
        raise InputError(f"{source}: the column '{season}' has more than {_MOST_SEASONS} seasons. Check the file.")
    rows = [[row for row, cell in enumerate(table[season]) if cell == name] for name in names]
    return [_one_season(table.rows(chosen), source, season) for chosen in rows]


def without_statistics(table: Table, label: str) -> Table:
    """Without rows such as "geometric mean" under the years."""
    return table.rows([row for row, cell in enumerate(table[label]) if not _STATISTIC.fullmatch(str(cell)[:100])])


def as_label(text: str) -> float | None:
    """The year or age that a header or a cell names, as in "Age 6+"."""
    found = _AGE.fullmatch(text)
    return float(found[1]) if found else None


def whole_labels(table: Table, header: str) -> Floats:
    """Years or ages, with 6+ as 6, and 2021* as 2021."""
    cells = list(table[header])
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and (label := as_label(cell.rstrip("* "))) is not None:
            cells[row] = label
        elif row and _is_plus_group(str(cell)) and isinstance(before := cells[row - 1], float):
            cells[row] = before + 1
    labels = table.with_column(header, cells).numbers(header, 0, 9999)
    if len(fractions := np.flatnonzero(labels % 1)):
        row = fractions[0]
        raise InputError(f"{table.place(header, int(row))}: {labels[row]:g} is not a whole number. Mend it.")
    return labels


def gridded(source: str, years: Floats, ages: Floats, values: Floats, title: str = "") -> Yearly:
    """A table from a year, an age and a value for each of its cells."""
    all_years = whole_range(years.min(), years.max(), "years", source)
    all_ages = whole_range(ages.min(), ages.max(), "ages", source)
    if len(missing := np.setdiff1d(all_ages, ages)):
        age = missing[0]
        raise InputError(f"{source} has a gap in its ages: {age} is missing. Add it.")
    places = ((years - all_years[0]) * len(all_ages) + ages - all_ages[0]).astype(np.intp)
    if len(repeated := np.flatnonzero(np.bincount(places)[places] > 1)):
        twice = repeated[0]
        year = f" in {years[twice]:g}" if years[twice] else ""
        raise InputError(
            f"{source} has age {ages[twice]:g}{year} twice. Keep one; or if they are of fleets, add them up."
        )
    grid = np.full((len(all_years), len(all_ages)), np.nan)
    grid.flat[places] = values
    present = np.isin(all_years, years)
    return Yearly(source, all_years[present], all_ages, grid[present], title)


def _one_season(table: Table, source: str, season: str | None) -> Yearly:
    year_header, age_header = table.find("year"), table.find("age")
    others = [header for header in table if header not in (year_header, age_header, season)]
    if year_header and age_header:
        named = [header for header in others if column_key(header) in ("data", "value")] or others
        if len(named) != 1:
            raise InputError(f"{source} has a row for each year and age. Name the column of its values 'value'.")
        years, ages = whole_labels(table, year_header), whole_labels(table, age_header)
        return gridded(source, years, ages, table.numbers(named[0], blanks=True), title=named[0])
    across = _across(table, others, "ages" if year_header else "years")
    down = whole_labels(table, year_header or table.require("age"))
    down_labels, across_labels = np.tile(down, len(across)), np.repeat(list(across.values()), len(down))
    years, ages = (down_labels, across_labels) if year_header else (across_labels, down_labels)
    return gridded(source, years, ages, np.concatenate([table.numbers(name, blanks=True) for name in across]))


def _across(table: Table, headers: list[str], what: str) -> dict[str, float]:
    """Other columns may follow, such as a mean F. One of numbers that comes first could be a misnamed age."""
    labels, source = dict[str, float](), table.source
    for header in headers:
        if (label := as_label(header)) is not None:
            labels[header] = label
        elif labels and _is_plus_group(header):
            labels[header] = max(labels.values()) + 1
        elif labels and re.fullmatch(r"\d+ ?- ?\d+", header):  # a mean or a sum over ages
            continue
        elif re.match(r"\d", header) or (not labels and isinstance(table[header][0], float)):
            raise InputError(f"{source}: the column '{header}' is not one of the {what}. Rename or remove it.")
    if not labels:
        raise InputError(f"{source} has no {what} in its header. Write it as Year,1,2,3+.")
    return labels


def _is_plus_group(label: str) -> bool:
    return label == "+" or re.fullmatch(r"gp|pg|plus\w*|older", column_key(label)) is not None
