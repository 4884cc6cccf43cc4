"""The sections of Stock Synthesis's Report.sso, as tables whose columns are found by name."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import mode

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .grids import consecutive

VERSION = re.compile(rb"(?:#|SS-)V(3\.\d\d)")
_MAX_SECTION_BYTES = 30_000_000
_MAX_ROWS = 200_000
_MAX_COLUMNS = 2_000
_MAX_MENTIONS = 1_000  # of a section's name before its heading
_LINES_BEFORE_HEADER = 15
_END_OF_TABLE = re.compile(rb"\n[ \t\r]*+(?:[\n#]|Note:|Finish |\Z)")
_NEWER_NAMES = {"Gender": "Sex", "Year": "Yr", "year": "Yr", "fleet": "Fleet", "gender": "Sex", "factor": "Factor"}
_NEWER_NAMES |= {"SubMorph": "Platoon", "LABEL": "Label", "label": "Label", "Age": "int_Age"}
_PROGRESS_MESSAGE = re.compile(r"ready for [a-z]+\s*")  # version 3.30.22 writes these into its yield curve
_NOT_A_NUMBER = re.compile(r"_|NA|-?nan(?:\(\w+\))?|-?1\.#\w+", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    section: "Section"
    line: int
    cells: list[str]  # in a table by age, the last cell holds the values of all ages

    @property
    def length(self) -> int:
        return sum(len(cell.split()) for cell in self.cells)

    def fault(self, what: str) -> InputError:
        return InputError(
            f"{self.section.file}, line {self.line} ({self.section.name}): {what}. The file is damaged or cut short: "
            "copy it again, or run the model again."
        )

    def text(self, column: str) -> str:
        index = self.section.index(column)
        if index >= len(self.cells):
            raise self.fault(f"the row ends before the column {column}")
        return self.cells[index]

    def number(self, column: str) -> float:
        """NaN where the model wrote none."""
        return self._number(self.text(column))

    def integer(self, column: str) -> int:
        if not re.fullmatch(r"-?\d{1,6}", text := self.text(column), re.ASCII):
            raise self.fault(f"{text[:40]!r} in the column {column} is not a whole number")
        return int(text)

    def by_age(self) -> Floats:
        count = self.section.age_count
        words = self.cells[-1].split(maxsplit=count) if len(self.cells) > len(self.section.columns) else []
        if len(words) != count:
            raise self.fault(f"the row does not have a value for each of the {count} ages")
        return np.array([self._number(word) for word in words])

    def _number(self, word: str) -> float:
        try:
            number = float(word)
        except ValueError:
            if not _NOT_A_NUMBER.fullmatch(word):
                raise self.fault(f"{word[:40]!r} is not a number") from None
            return math.nan
        return number if math.isfinite(number) else math.nan


@dataclass(frozen=True)
class Section:
    file: str
    name: str
    preamble: str  # the heading, and the notes before the header
    columns: dict[str, int]  # without the ages
    age_count: int  # the ages run from 0; 0 if the table is not by age
    first_line: int
    lines: list[str]

    @property
    def place(self) -> str:
        return f"{self.file} ({self.name})"

    def index(self, column: str) -> int:
        if column not in self.columns:
            raise InputError(f"{self.place} has no column {column}. The file is damaged, or of an unknown version.")
        return self.columns[column]

    def rows(self) -> Iterator[Row]:
        for number, line in enumerate(self.lines, self.first_line):
            if not _PROGRESS_MESSAGE.fullmatch(line):
                yield Row(self, number, line.split(maxsplit=len(self.columns)))

    def check_lengths(self, used: Iterable[Row]) -> None:
        """For a table whose rows are all alike. A value lost or added would move the others to the wrong columns."""
        usual = mode([row.length for row in self.rows()] or [0])
        for row in used:
            if row.length != usual:
                raise row.fault(f"the row has {row.length} values, where others have {usual}")


class Report:
    def __init__(self, content: bytearray, file: str) -> None:
        found = VERSION.search(content[:1000])
        if found is None:
            raise InputError(f"{file} does not begin as a report of Stock Synthesis does. Check that it is whole.")
        self._content, self.file, self.version = content, file, found[1].decode()
        if self.version not in ("3.24", "3.30"):
            raise InputError(f"{file} is of Stock Synthesis {self.version}. Run the model in version 3.24 or 3.30.")

    def setting(self, *labels: str) -> list[str]:
        """The words after the first of these labels that begins a line. Empty if none does."""
        for label in labels:
            if (start := self._heading(label)) is not None:
                return self._text_from(start, 1000).partition("\n")[0].removeprefix(label).lstrip(":").split()
        return []

    def text_of(self, name: str, length: int) -> str:
        """The start of a section that is no plain table. Empty if the section is absent."""
        start = self._heading(name)
        return "" if start is None else self._text_from(start, length)

    def _text_from(self, start: int, length: int) -> str:
        return self._content[start : start + length].decode("latin-1")

    def section(self, name: str, column: str) -> Section:
        """`column` is one that tells the header from the notes above it."""
        found = self.find_section(name, column)
        if found is None:
            raise InputError(
                f"{self.file} has no section {name}. Either the file is cut short, or the model wrote a brief report: "
                "set 'detailed output' to 1 in starter.ss, and run it again."
            )
        return found

    def find_section(self, name: str, column: str) -> Section | None:
        start = self._heading(name)
        if start is None:
            return None
        header_start, header_end, header = self._header(name, column, start)
        end = _END_OF_TABLE.search(self._content, header_end)
        if end is None:
            raise InputError(f"{self.file} ends within a row of {name}. It is cut short: copy it again.")
        rows = self._content.count(b"\n", header_end, end.start())
        if rows > _MAX_ROWS or end.start() - header_end > _MAX_SECTION_BYTES:
            raise InputError(f"{self.file} ({name}) is larger than optfish can import. Check that the file is sound.")
        first_age = header.index("0") if "0" in header else len(header)
        if first_age < len(header):
            consecutive(header[first_age:], "ages", f"{self.file} ({name})")
        # A name that repeats, such as the filler XX, still takes up its column.
        names = [word if word not in header[:index] else f"{word} {index}" for index, word in enumerate(header)]
        return Section(
            file=self.file,
            name=name,
            preamble=self._text_from(start, header_start - start),
            columns={word: index for index, word in enumerate(names[:first_age])},
            age_count=len(header) - first_age,
            first_line=self._content.count(b"\n", 0, header_end) + 2,
            lines=self._text_from(header_end, end.start() - header_end).split("\n")[1:],
        )

    def _header(self, name: str, column: str, start: int) -> tuple[int, int, list[str]]:
        """Where the header starts and ends, and its words."""
        for _ in range(_LINES_BEFORE_HEADER):
            end = self._content.find(b"\n", start, start + 100_000)
            if end < 0:
                break
            words = [_NEWER_NAMES.get(word, word) for word in self._text_from(start, end - start).split()]
            if column in words and len(words) <= _MAX_COLUMNS:
                return start, end, words
            start = end + 1
        raise InputError(f"{self.file} ({name}) has no header. The file is damaged or cut short: copy it again.")

    def _heading(self, name: str) -> int | None:
        """A name also stands in the index of sections, and within longer names. A heading begins its line."""
        wanted, start = name.encode(), 0
        for _ in range(_MAX_MENTIONS):
            start = self._content.find(wanted, start + 1)
            if start < 0:
                break
            before = self._content[max(start - 3, 0) : start]
            after = self._content[start + len(wanted) : start + len(wanted) + 6]
            if before.rstrip(b" ").endswith(b"\n") and re.match(rb"[\s:(]|_with_", after):
                return start
        return None
