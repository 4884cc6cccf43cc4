"""The rows of a CSV, TSV or xlsx file, and which of them is the header."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from optfish.common.errors import InputError
from optfish.common.table import Cell, column_key

from .numbers import looks_numeric, tidy
from .text import MAX_BYTES, decode, read_bytes

HEADER_WITHIN = 200  # lines
DOTTED = "section.key"  # as a key, it stands for any of a problem's keys
_MOST_COMMENTS = 100_000  # that are remembered
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's #N/A or #DIV/0! in the first column is a bad cell, and no comment.
_NO_COMMENT = r"[,;\t]|N/A|[A-ZÀ-Ý/0]+[!?]|#+[,;\t]"
_COMMENT = re.compile(rf'(?m)^(?:[ \t]*#(?!{_NO_COMMENT}).*|"?sep=."?|```\w*)$')
# Among points, "#1 low" is a label.
_COMMENT_AMONG_POINTS = re.compile(rf'(?m)^(?:[ \t]*#(?!\d|{_NO_COMMENT}).*|"?sep=."?|```\w*)$')
# R leaves the header of its row names blank.
_UNNAMED_YEARS = re.compile(r'(?i)\A(?:"")?(?![^\n]*year)(?=[,;\t][^\n]*\n"?[12]\d{3}"?[,;\t])')
_USUAL_MARK = {",": ".", " ": ".", "|": "."}


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # without the blanks at its end
    width: int  # with them

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Sheet(NamedTuple):
    rows: Iterator[Row]  # those that hold anything
    usual_mark: str | None  # the decimal mark that the kind of file implies, if any
    delimiter: str = ""  # none in a workbook
    comments: Sequence[tuple[int, str]] = ()  # each with its line
    is_encoding_certain: bool = True
    ends_in_newline: bool = True


def read_sheet(path: Path, key: str | None, room: int = 1) -> Sheet:
    """`key` is a name in the header, by which the delimiter, or the sheet of a workbook, is chosen."""
    content = read_bytes(path, room * MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or .csv.")
    if content.startswith(b"PK\x03\x04"):
        return _worksheet(content, path, key)
    text, certain = decode(content, path)
    del content
    if key in (None, "year"):
        text = _UNNAMED_YEARS.sub("year", text)
    if key == "year":
        text = _with_years_named(text)
    text, comments = _without_comments(text, _COMMENT_AMONG_POINTS if key == DOTTED else _COMMENT)
    head = "\n".join(text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    delimiter = max(_DELIMITERS, key=lambda delimiter: _header_width(head, delimiter, key, path))
    rows = _split(text, delimiter, path)
    return Sheet(rows, _USUAL_MARK.get(delimiter), delimiter, comments, certain, text.endswith("\n"))


def header_at(rows: Iterable[Row], key: str | None) -> int | None:
    """A title can name the key too, so the header is the last such row above the first numbers."""
    found = None
    for at, row in enumerate(rows):
        texts = [cell for cell in row.cells if isinstance(cell, str) and cell]
        if key == DOTTED:
            if any(re.fullmatch(r"[A-Za-z_]+(\.\w+)+", text) for text in texts):
                return at
            continue
        named = key is None or column_key(key) in map(column_key, texts)
        has_numbers = any(map(looks_numeric, row.cells))
        if found is not None and has_numbers and not (key and named):
            break
        if named and texts and (key or not has_numbers):
            if not key and "year" in map(column_key, texts) and len(texts) > 1:
                return at
            if found is None or not all(re.fullmatch(r"-|\(.*\)|\[.*\]", text) for text in texts):  # units
                found = at
    return found


def _worksheet(content: bytes, path: Path, key: str | None) -> Sheet:
    from .workbooks import sheets

    found = {name: rows for name, rows in sheets(content, path) if header_at(_numbered(rows), key) is not None}
    if len(found) > 1:
        raise InputError(f"{path} has a table on several sheets: {', '.join(found)}. Keep the one that you mean.")
    return Sheet(_numbered(next(iter(found.values()), [])), ".")


def _with_years_named(text: str) -> str:
    """A first column of years may have another header, such as Year/Age, or none at all, as R's write.table has it."""
    header, *rows = text.split("\n", 4)[:4]
    starts = [found for row in rows if (found := re.match(r' *"?([12]\d{3})"?([,;\t ])', row))]
    if len(starts) < 3 or [int(found[1]) - int(starts[0][1]) for found in starts] != [0, 1, 2]:
        return text
    delimiter = starts[0][2]
    names, cells = (
        next(csv.reader([line.strip(" ")[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
        for line in (header, rows[0])
    )
    if "year" in map(column_key, names) or not names or delimiter not in header.strip(" "):
        return text
    if len(names) == len(cells) - 1:
        return f"year{delimiter}{text}"
    if len(names) == len(cells) and not looks_numeric(names[0]) and column_key(names[0]) != "cohort":
        return "year" + text.lstrip(" ")[header.lstrip(" ").index(delimiter) :]
    return text


def _without_comments(text: str, comment: re.Pattern[str]) -> tuple[str, list[tuple[int, str]]]:
    comments, line, counted_to = [], 1, 0
    for found in islice(comment.finditer(text), _MOST_COMMENTS):
        line += text.count("\n", counted_to, found.start())
        counted_to = found.start()
        comments.append((line, found[0]))
    return (comment.sub("", text) if comments else text), comments


def _header_width(head: str, delimiter: str, key: str | None, path: Path) -> float:
    """How many columns a delimiter gives to both the header and a row under it. Spaces are the last resort."""
    try:
        rows = list(_split(head, delimiter, path))
    except InputError:
        return -1
    at = header_at(rows, key)
    if at is None:
        return 0
    header, *body = (len(row.cells) for row in rows[at : at + 4])
    width = min(header, max(body, default=header))
    if delimiter == " ":
        return min(width, 1.5)
    return width + 0.1 if rows[at].width > 1 else width  # a single column may end in its delimiter


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from _numbered(reader, lambda: reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for a stray quotation mark.") from None


def _numbered(rows: Iterable[Sequence[Cell]], line_now: Callable[[], int] | None = None) -> Iterator[Row]:
    """The rows that hold anything."""
    tidied = lru_cache(maxsize=100_000)(tidy)  # so that a text that repeats is held once
    for number, row in enumerate(rows, 1):
        cells = [tidied(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line_now() if line_now else number, cells, len(row))
