"""The Lowestoft (CEFAS VPA) format: one quantity in each text file, under a header of five lines."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .fields import Line, split_lines
from .record import Series, SeriesKind
from .yearly import SHARES, Ints, Yearly, span, whole_range

_HEADER = ("a sex code and a quantity code", "the first and last year", "the first and last age", "the layout")
_LOOKED_AT = 40  # lines, to find the header


class Heading(NamedTuple):
    title: str
    code: int


class _Contents(NamedTuple):
    years: Ints
    ages: Ints
    layout: Line
    body: list[Line]


def heading(lines: list[str]) -> Heading | None:
    """None unless the file begins as one of this format does."""
    try:
        filled = [line for line in lines[1:_LOOKED_AT] if line.partition("#")[0].strip(" \t,;")]
        header = [line.leading() for line in split_lines(filled[:4], "", first=0)]
    except InputError:
        return None
    if [len(numbers) for numbers in header[1:]] != [2, 2, 1] or len(header[0]) != 2 or not np.isfinite(header[0][1]):
        return None
    return Heading(lines[0], int(header[0][1]))


def indexed_names(lines: list[str]) -> list[str]:
    """The files that an index file names; none if this is no index."""
    filled = [line.strip(' \t,;"') for line in lines[1:_LOOKED_AT] if line.strip(" \t,;")]
    if len(filled) < 3 or not re.fullmatch(r"[12]", filled[0]) or not re.search(r"[A-Za-z]", filled[1]):
        return []
    return [re.split(r"[\\/]", line.partition("#")[0].strip())[-1] for line in filled[1:] if "." in line]


def read_lowestoft(lines: list[str], source: str, quantity: str, warnings: list[str]) -> Yearly:
    """What is odd in the file, but leaves no doubt about its meaning, is added to `warnings`."""
    years, ages, layout, body = _contents(lines, source)
    shapes = {1.0: (len(years), len(ages)), 2.0: (1, len(ages)), 3.0: (1, 1), 5.0: (len(years), 1)}
    if (code := layout.leading()[0]) not in shapes:
        raise InputError(
            f"{source}, line {layout.number}: the layout is {code:g}. Write 1 (a row for each year), 2 (one row by "
            "age), 3 (one number) or 5 (a number for each year)."
        )
    count, width = shapes[code]
    values = _rows(body, count, width, years, source, warnings)
    if len(values) != count:
        mismatch = f"{source} has {len(values)} rows of data where its header implies {count}"
        if _is_constant(values, count, quantity):
            warnings.append(f"{mismatch}. They are all the same, so that row serves for every year.")
            values = values[:1]
        elif quantity == "numbers" and len(values) == count + 1 > 2 and _ends_with_survivors(values):
            years = np.append(years, years[-1] + 1)
            warnings.append(f"{mismatch}. The last is taken for the survivors, at the start of {years[-1]}.")
        else:
            raise InputError(f"{mismatch}. Mend its years or layout.")
    return Yearly(source, years, ages, np.broadcast_to(values, (len(years), len(ages))).copy(), lines[0])


def read_totals(lines: list[str], source: str, kind: SeriesKind) -> Series:
    """A file of tonnes by year. FLR may write several years to a line, and the series once for each age."""
    years, _, _, body = _contents(lines, source)
    rows = [line.leading() for line in body]
    if len(rows) == len(years):
        rows = [row[1:] if len(row) > 1 and row[0] == year else row for row, year in zip(rows, years, strict=True)]
        rows = [row[:1] if not any(row[1:]) else row for row in rows]
    values = np.array([value for row in rows for value in row])
    if len(values) > len(years) and np.array_equal(values[len(years) :], values[: -len(years)], equal_nan=True):
        values = values[: len(years)]
    if len(values) != len(years):
        raise InputError(f"{source} has {len(values)} values for the {len(years)} years {span(years)}.")
    in_tonnes = not re.search(r"(?i)thousand|(?<!\d)1?000|\bkt\b|\bkg\b|10 ?(\^|\*\*)", lines[0][:500])
    return Series(kind, source, years, np.where(values >= 0, values, np.nan), has_unit=in_tonnes)


def _contents(lines: list[str], source: str) -> _Contents:
    rows = split_lines(lines, source)
    for at, (meaning, count) in enumerate(zip(_HEADER, (1, 2, 2, 1), strict=True)):
        if at >= len(rows) or len(rows[at].leading()) < count:
            place = f"line {rows[at].number}" if at < len(rows) else "at its end"
            raise InputError(f"{source}, {place}: a Lowestoft file has {meaning} here, under a title. Mend the header.")
    first, last = rows[1].leading()[:2]
    century = 1900 if 30 < first <= last < 100 else 0
    years = whole_range(first, last, "years", f"{source}, line {rows[1].number}") + century
    youngest, oldest = rows[2].leading()[:2]
    ages = whole_range(youngest, oldest, "ages", f"{source}, line {rows[2].number}")
    body = rows[4:]
    while body and not body[-1].leading():  # remarks under the data
        body.pop()
    return _Contents(years, ages, rows[3], body)


def _rows(body: list[Line], count: int, width: int, years: Ints, source: str, warnings: list[str]) -> Floats:
    """The rows that the file holds, however many. A row may run over several lines, if that leaves no doubt."""
    rows = [line.leading() for line in body]
    only_numbers = all(len(row) == len(line.cells) for row, line in zip(rows, body, strict=True))
    ends = np.cumsum([len(row) for row in rows])
    fills_the_table = only_numbers and len(rows) > 0 and ends[-1] == count * width
    if fills_the_table and (width == 1 or np.isin(np.arange(1, count + 1) * width, ends).all()):
        return np.concatenate(rows).reshape(count, width)
    for line, row in zip(body, rows, strict=True):
        _refuse_short(line, row, width, source)
    rows = _without_labels(rows, width, years, source, warnings)
    _refuse_extra_values(body, rows, width, source, warnings)
    return np.array([row[:width] for row in rows]).reshape(len(rows), width)


def _refuse_short(line: Line, row: list[float], width: int, source: str) -> None:
    if len(row) < min(width, len(line.cells)):
        word = str(line.cells[len(row)])[:40]
        raise InputError(f"{source}, line {line.number}: '{word}' is not a number. Write a number there, or NA.")
    if len(row) < width:
        raise InputError(
            f"{source}, line {line.number} has {len(row)} values for {width} ages. Give each a value or NA, or mend "
            "the ages in the header."
        )


def _without_labels(
    rows: list[list[float]], width: int, years: Ints, source: str, warnings: list[str]
) -> list[list[float]]:
    """Rows may begin with their year or their number, or end with their year."""
    if not rows or any(len(row) <= width for row in rows):
        return rows
    own_years = list(range(int(years[0]), int(years[0]) + len(rows)))
    firsts = [row[0] for row in rows]
    if firsts == own_years or (len(rows) == 1 and firsts[0] in years):
        return [row[1:] for row in rows]
    if [row[-1] for row in rows] == own_years:
        return [row[:-1] for row in rows]
    if len(rows) > 2 and firsts[0] in (0, 1) and all(after - before == 1 for before, after in pairwise(firsts)):
        warnings.append(f"{source}: each row begins with its number, which is left out.")
        return [row[1:] for row in rows]
    return rows


def _refuse_extra_values(
    body: list[Line], rows: list[list[float]], width: int, source: str, warnings: list[str]
) -> None:
    """Past the last age there may be padding: zeros, missing values, or the last value again."""
    repeats = []
    for line, row in zip(body, rows, strict=True):
        extra = {value for value in row[width:] if value > 0}
        if extra - {row[width - 1]} and width == 1:
            raise InputError(
                f"{source}, line {line.number} has several values, where its layout takes one. Mend the layout."
            )
        if extra - {row[width - 1]}:
            raise InputError(
                f"{source}, line {line.number} has {len(row)} values for the {width} ages of its header. Mend the ages "
                "in the header, or remove what does not belong: labels, further ages, or spaces within numbers."
            )
        if extra and width > 1:
            repeats.append(line.number)
    if repeats:
        warnings.append(
            f"{source}, line {repeats[0]} has more values than the {width} ages of its header. They repeat the last "
            "age's, and are left out."
        )


def _is_constant(rows: Floats, count: int, quantity: str) -> bool:
    """M and shares are often the same in all years. Of other tables, a few equal rows may be all that is left."""
    is_enough = len(rows) >= (1 if quantity in ("natural_mortality", *SHARES) else max(2, count - 1))
    return is_enough and np.array_equal(rows[1:], rows[:-1], equal_nan=True)


def _ends_with_survivors(numbers: Floats) -> bool:
    """Whether no row comes twice, and the year classes of the last row are what is left of those in the row before."""
    has_copy = (numbers[1:] == numbers[:-1]).all(axis=1).any()
    return not has_copy and bool((numbers[-1, 1:-1] < numbers[-2, :-2]).all())
