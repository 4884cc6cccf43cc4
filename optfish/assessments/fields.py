"""The lines of an assessment's text file, cut into fields."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from ..readers.numbers import marks_shown, tidy, to_numbers
from ..readers.text import decode, read_bytes
from ..table import MISSING, Cell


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
    """The lines from index `first` on that hold anything. What follows # is a comment, and never more than that.

    Commas part fields, unless the first lines show that something else does; then they are decimal marks.
    """
    kept = [(number, tidy(line.partition("#")[0])) for number, line in enumerate(lines[first:], first + 1)]
    kept = [(number, re.sub("[\"']", "", line).rstrip(",; \t")) for number, line in kept]
    kept = [(number, line) for number, line in kept if line]
    head = "\n".join(line for _, line in kept[:3])
    decimal_commas = not re.search(r"\d\s*,\s*\d", head) and not any(
        re.search(r"\d\.\d.*,|,\s", line) for _, line in kept
    )
    between = re.compile(r" *[;\t] *| +" if decimal_commas else r" *[,;\t] *| +")
    # Two commas or semicolons in a row leave a cell empty, but tabs also serve to align columns.
    rows = [between.split(re.sub(r"[ \t]*\t[ \t]*", "\t", re.sub(r"\s*([,;])\s+", r"\1", line))) for _, line in kept]
    cells = [cell for row in rows for cell in row]
    places = [number for (number, _), row in zip(kept, rows, strict=True) for _ in row]
    usual = "," if decimal_commas and not any("." in cell for cell in cells) else "."
    read = iter(to_numbers(cells, marks_shown(cells), usual, source, places))
    return [Line(number, [next(read) for _ in row]) for (number, _), row in zip(kept, rows, strict=True)]
