"""The lines of an assessment's text file, cut into fields."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from optfish.common.errors import InputError
from optfish.common.table import MISSING, Cell
from optfish.readers.numbers import marks_shown, tidy, to_numbers
from optfish.readers.text import decode, read_bytes

_MOST_LINES = 50_000
_GROUPED_BY_SPACES = re.compile(r"[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")


class Line(NamedTuple):
    number: int
    cells: list[Cell]

    def leading(self) -> list[float]:
        """The numbers before any word. A missing one is NaN."""
        numbers = []
        for cell in self.cells:
            if isinstance(cell, str) and cell not in MISSING:
                break
            numbers.append(math.nan if isinstance(cell, str) else cell)
        return numbers


def text_lines(path: Path) -> list[str]:
    return decode(read_bytes(path), path)[0].split("\n")


def split_lines(lines: list[str], source: str, first: int = 1) -> list[Line]:
    """The lines from index `first` on that hold anything. What follows # is a comment, and never more than that."""
    numbers: list[int] = []
    texts: list[str] = []
    for number, line in enumerate(lines[first:], first + 1):
        if text := re.sub("[\"']", "", tidy(line.partition("#")[0])).rstrip(",; \t"):
            if len(texts) == _MOST_LINES:
                raise InputError(f"{source} is past the limit of {_MOST_LINES} lines. Check that it is the right file.")
            numbers.append(number)
            texts.append(text)
    commas_part_fields = _commas_part_fields(texts)
    if _spaces_group_digits(texts[4:]):
        texts[4:] = [text.replace(" ", "") for text in texts[4:]]
    rows = [_fields(text, commas_part_fields) for text in texts]
    cells = [cell for row in rows for cell in row]
    places = [number for number, row in zip(numbers, rows, strict=True) for _ in row]
    # With commas within numbers, the cells themselves must show whether 266,785 is a decimal.
    usual_mark = "." if commas_part_fields or not any("," in cell for cell in cells) else None
    read = iter(to_numbers(cells, marks_shown(cells), usual_mark, source, places))
    return [Line(number, [next(read) for _ in row]) for number, row in zip(numbers, rows, strict=True)]


def _commas_part_fields(texts: list[str]) -> bool:
    """They do if they stand between the numbers of the header, after a decimal point, or before a space."""
    in_header = re.search(r"\d\s*,\s*\d", "\n".join(texts[:3]))
    return bool(in_header) or any(re.search(r"\d\.\d[^\s;,]{0,30}+ *+,|,\s", text) for text in texts)


def _spaces_group_digits(texts: list[str]) -> bool:
    """As in 266 785. Then tabs or semicolons part the fields, and make as many in every row."""
    rows = [[field.strip() for field in re.split(r"[\t;]+", text)] for text in texts]
    spaced = [field for row in rows for field in row if " " in field]
    is_regular = len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
    return bool(spaced) and is_regular and all(map(_GROUPED_BY_SPACES.fullmatch, spaced))


def _fields(text: str, commas_part_fields: bool) -> list[str]:
    """Two commas or semicolons in a row leave a field empty, but tabs also serve to align columns."""
    text = " ".join(text.split())
    return re.split(r" ?[,;] ?| " if commas_part_fields else r" ?; ?| ", text)
