"""The Lowestoft (CEFAS VPA) format: one quantity in each text file, under a header of five lines."""

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .fields import Line, split_lines
from .yearly import Yearly, whole_range

_HEADER = ("a sex code and a quantity code", "the first and last year", "the first and last age", "the layout")
_LOOKED_AT = 40  # lines, to find the header


class Heading(NamedTuple):
    title: str
    code: int


def heading(lines: list[str]) -> Heading | None:
    """None unless the file begins as one of this format does."""
    try:
        header = [line.leading() for line in split_lines(lines[:_LOOKED_AT], "")[:4]]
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


def read_lowestoft(lines: list[str], source: str) -> Yearly:
    rows = split_lines(lines, source)
    for at, (meaning, count) in enumerate(zip(_HEADER, (1, 2, 2, 1), strict=True)):
        if at >= len(rows) or len(rows[at].leading()) < count:
            place = f"line {rows[at].number}" if at < len(rows) else "at its end"
            raise InputError(f"{source}, {place}: a Lowestoft file has {meaning} here, under a title. Mend the header.")
    first, last = rows[1].leading()[:2]
    years = whole_range(first, last, "years", f"{source}, line {rows[1].number}") + (
        1900 if 30 < first <= last < 100 else 0
    )
    youngest, oldest = rows[2].leading()[:2]
    ages, layout = whole_range(youngest, oldest, "ages", f"{source}, line {rows[2].number}"), rows[3].leading()[0]
    shapes = {1.0: (len(years), len(ages)), 2.0: (1, len(ages)), 3.0: (1, 1), 5.0: (len(years), 1)}
    if layout not in shapes:
        raise InputError(
            f"{source}, line {rows[3].number}: the layout is {layout:g}. Write 1 (a row for each year), 2 (one row by "
            "age), 3 (one number) or 5 (a number for each year)."
        )
    body = rows[4:]
    while body and not body[-1].leading():  # remarks under the data
        body.pop()
    values = _values(body, *shapes[layout], years, source)
    return Yearly(source, years, ages, np.broadcast_to(values, (len(years), len(ages))).copy(), lines[0])


def _values(body: list[Line], count: int, width: int, years: Floats, source: str) -> Floats:
    """Values past the last age are ignored. A row may run over several lines, as long as that leaves no doubt."""
    numbers = [line.leading() for line in body]
    if len(numbers) == len(years) and all(
        len(row) > 1 and row[0] == year for row, year in zip(numbers, years, strict=True)
    ):
        numbers = [row[1:] for row in numbers]  # labelled rows
    if len(numbers) == count and all(len(row) >= width for row in numbers):
        for line, row in zip(body, numbers, strict=True):
            if width == 1 and len(set(filter(None, row))) > 1:
                raise InputError(
                    f"{source}, line {line.number} has several values, where its layout takes one. Mend the layout."
                )
        return np.array([row[:width] for row in numbers])
    ends = np.cumsum([len(row) for row in numbers])
    whole = all(len(row) == len(line.cells) for row, line in zip(numbers, body, strict=True))
    if (
        whole
        and len(ends)
        and ends[-1] == count * width
        and (width == 1 or np.isin(np.arange(1, count + 1) * width, ends).all())
    ):
        return np.concatenate(numbers).reshape(count, width)
    for line, row in zip(body, numbers, strict=True):
        if len(row) < min(width, len(line.cells)):
            word = str(line.cells[len(row)])[:40]
            raise InputError(f"{source}, line {line.number}: '{word}' is not a number. Write a number there, or NA.")
        if len(row) < width:
            raise InputError(
                f"{source}, line {line.number} has {len(row)} values for {width} ages. Give each a value or NA, or "
                "mend the ages in the header."
            )
    raise InputError(
        f"{source} has {len(body)} rows of data where its header implies {count}. Mend its years or layout."
    )
