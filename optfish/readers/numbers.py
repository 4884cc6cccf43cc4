"""Numbers as people write them: decimal commas, thousands marks, percentages."""

import math
import re
import unicodedata
from collections.abc import Sequence

from optfish.common.aliases import Data
from optfish.common.errors import InputError
from optfish.common.table import Cell

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?")  # nearly every number, and quick to read
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}%?")  # 1,234 is a thousand in one country and near 1 in the next


def _pattern(mark: str) -> re.Pattern[str]:
    """One number groups all its digits with the same sign, so the comma of 106 079,996 is a decimal mark."""
    point, groups = re.escape(mark), map(re.escape, f"{_OTHER[mark]} '")
    grouped = (rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}" for group in groups)
    whole = rf"(?:\d+|{'|'.join(grouped)})"
    return re.compile(rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eEdD][+-]?\d+)?(?: ?%)?", re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell).replace("\u2212", "-").replace("\u2019", "'")
        cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = unicodedata.normalize("NFC", cell)
    return cell.strip()


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def marks_shown(cells: Sequence[Cell]) -> set[str]:
    """The decimal marks that these cells leave no doubt about."""
    shown = set()
    for cell in set(cells):
        if isinstance(cell, str) and not ("." in shown and _PLAIN.fullmatch(cell)) and ("." in cell or "," in cell):
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                shown.add(fits[0])
    return shown


def to_numbers(
    cells: Sequence[Cell], table_marks: set[str], usual: str | None, place: str, lines: Sequence[int]
) -> list[Cell]:
    """A column with its numbers read. `usual` is the decimal mark that the kind of file implies, if any."""
    shown = marks_shown(cells)
    settled = {seen: _settle(seen, cells, shown, table_marks, usual) for seen in _OTHER}
    read: dict[Cell, Cell] = {cell: cell for cell in cells}
    for cell in read:
        if not isinstance(cell, str):
            continue
        if _PLAIN.fullmatch(cell) and (settled["."] == "." or not _EITHER.fullmatch(cell)):
            read[cell] = float(cell)
        elif looks_numeric(cell):
            mark = "." if _NUMBER["."].fullmatch(cell) else ","
            if either := _EITHER.fullmatch(cell):
                mark = settled[either[1]] or _refuse(cell, f"{place}, line {lines[cells.index(cell)]}")
            read[cell] = _value(cell, mark)
    return [read[cell] for cell in cells]


def _settle(seen: str, cells: Sequence[Cell], shown: set[str], table_marks: set[str], usual: str | None) -> str | None:
    """The decimal mark of a cell such as 1,234, or None if the file does not tell."""
    if (shown or table_marks or {usual or ""}) == {seen}:
        return seen
    other = _OTHER[seen]
    if shown == {other}:  # then thousands, if another cell is sure to group its digits so
        grouped = (cell for cell in cells if isinstance(cell, str) and seen in cell and looks_numeric(cell))
        return other if any(not _NUMBER[seen].fullmatch(cell) for cell in grouped) else None
    return other if not shown and table_marks == {other} == {usual} else None


def _refuse(cell: str, place: str) -> str:
    whole, decimal = re.sub("[.,]", "", cell), cell.rstrip("%") + "0"
    raise InputError(f"{place}: '{cell}' could be a decimal or thousands. Write {whole} or {decimal}.")


def _value(cell: str, mark: str) -> Cell:
    plain = re.sub(f"[{_OTHER[mark]} '%]", "", cell).replace(",", ".").lower().replace("d", "e")
    number = float(plain) / (100 if cell.endswith("%") else 1)
    return number if math.isfinite(number) else cell


def first_and_last(value: Data) -> tuple[int, int]:
    """Years or ages, from "2-6", (2, 6) or one number."""
    ends = re.split(r"\s*(?:[-:,\u2013]|\.\.)\s*", value.strip()) if isinstance(value, str) else value
    if isinstance(ends, range) and ends:
        ends = [ends[0], ends[-1]]
    elif not isinstance(ends, list | tuple):
        ends = [ends]
    if (
        len(ends) not in (1, 2)
        or not all(re.fullmatch(r"[0-9]{1,4}", str(end)) for end in ends)
        or int(ends[0]) > int(ends[-1])
    ):
        raise ValueError("must be a whole number, or two with the lower first, as in 2-6")
    return int(ends[0]), int(ends[-1])
