"""A user's table, which remembers where each cell came from."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from numbers import Real

import numpy as np

from optfish.common.aliases import Column

from .arrays import Floats
from .declaration import suggestion
from .errors import InputError

MISSING = frozenset(("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "None", "<NA>", "-", "."))
Cell = float | str  # text stays text until its column is needed as numbers


@lru_cache(maxsize=4096)
def column_key(header: str) -> str:
    """A header without its case, spacing, punctuation or bracketed unit: "Weight (kg)" is "weight"."""
    bare = unicodedata.normalize("NFKC", header).strip()
    if opening := {")": "(", "]": "["}.get(bare[-1:]):
        unit_starts = bare.find(opening, 1)
        bare = bare[:unit_starts] if unit_starts > 0 else bare
    return re.sub(r"[\W_]+", "", bare.casefold())


class Table(Mapping[str, tuple[Cell, ...]]):
    """Columns of equal length. Immutable."""

    def __init__(
        self,
        columns: Mapping[str, Sequence[object]],
        source: str = "the table",
        lines: Sequence[int] | None = None,
        unit_row: Mapping[str, str] | None = None,
    ) -> None:
        """`unit_row` is what a row under the header says of each column."""
        self.source, self._lines, self.unit_row = source, lines, dict(unit_row or {})
        self._columns = {str(name): _cells(name, cells) for name, cells in columns.items()}
        lengths = {name: len(cells) for name, cells in self._columns.items()}
        if len(set(lengths.values())) > 1:
            listing = ", ".join(f"{name} {length}" for name, length in lengths.items())
            raise InputError(f"the columns of {source} differ in length ({listing}). Give each a value in every row.")
        if not any(lengths.values()):
            raise InputError(f"{source} has no rows. Put the data under the header.")

    def __getitem__(self, name: str) -> tuple[Cell, ...]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __hash__(self) -> int:
        return hash(frozenset(self._columns.items()))

    def __repr__(self) -> str:
        return f"Table({', '.join(self)})"

    def find(self, name: str) -> str | None:
        """The header that means `name`, if there is one."""
        matches = [header for header in self if column_key(header) == column_key(name)]
        if len(matches) > 1 and name in matches and name != name.lower():
            return name
        if len(matches) > 1:
            raise InputError(
                f"{self.source} has two columns for {name}: {' and '.join(matches)}. Remove or rename one."
            )
        return matches[0] if matches else None

    def require(self, name: str, otherwise: str = "") -> str:
        header = self.find(name)
        if header is None:
            hint = suggestion(name, self, "columns").replace("Did you mean", "Is it misspelt as")
            raise InputError(f"{self.source} has no column '{name}'. {hint} Add the column{otherwise}.")
        return header

    def place(self, header: str, row: int) -> str:
        where = f"line {self._lines[row]}" if self._lines else f"row {row + 1}"
        return f"{self.source}, {where}, column '{header}'"

    def numbers(self, name: str, low: float = -math.inf, high: float = math.inf, blanks: bool = False) -> Floats:
        """A column that must hold numbers in this range. With `blanks`, a missing one is NaN."""
        header = self.require(name)
        for row, cell in enumerate(self[header]):
            if blanks and cell in MISSING:
                continue
            if isinstance(cell, str):
                found = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
                if is_uncalculated(cell):
                    found = f"the formula {cell[:40]} has no stored value"
                raise InputError(f"{self.place(header, row)}: {found}. Write a plain number there.")
            if not low <= cell <= high:
                raise InputError(f"{self.place(header, row)}: {cell:g} is out of range. {allowed(low, high)}")
        return np.array([math.nan if cell in MISSING else cell for cell in self[header]], float)

    def rows(self, chosen: Sequence[int]) -> "Table":
        """Only these rows, counted from 0."""
        lines = [self._lines[row] for row in chosen] if self._lines else None
        columns = {name: [cells[row] for row in chosen] for name, cells in self.items()}
        return Table(columns, self.source, lines, self.unit_row)

    def with_column(self, name: str, cells: Sequence[object]) -> "Table":
        return Table({**self, self.find(name) or name: cells}, self.source, self._lines, self.unit_row)


def is_uncalculated(cell: Cell) -> bool:
    """A workbook that a program wrote, and no spreadsheet has saved since, has formulas without their values."""
    return isinstance(cell, str) and cell.startswith("=")


def allowed(low: float, high: float) -> str:
    if high < math.inf:
        return f"Give a value from {low:g} to {high:g}" + (": a share, not a percentage." if high == 1 else ".")
    return f"Give a value of at least {low:g}."


def _cells(name: object, cells: Column) -> tuple[Cell, ...]:
    if isinstance(cells, str | Mapping) or not hasattr(cells, "__iter__"):
        raise InputError(f"the table's column '{name}' must be a list, with a value for each row.")
    return tuple(
        cell if type(cell) is str or (type(cell) is float and math.isfinite(cell)) else _cell(cell) for cell in cells
    )


def _cell(cell: object) -> Cell:
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return str(cell)
    try:
        return float(cell) if math.isfinite(cell) else str(cell)
    except OverflowError:
        return "inf"
